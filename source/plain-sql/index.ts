export {call} from './call.js';
export {type Item, Source, selectModifier} from './expressions.js';
export type {Output} from './outputs.js';
export {type PrepareOptions, PreparedStatement, type SqlFile} from './prepared.js';
export {type ExecResult, recordsOf, runPlainSql} from './run.js';
export {Template} from './template.js';
export {rowBranches, tableCalled, tableOf} from './lineage.js';
