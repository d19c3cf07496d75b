export {hasLongList} from './long-values.js';
export {lookUp} from './lookup.js';
export {type Filter, and, between, contains, gt, gte, ilike, like, lt, lte, ne, not, oneOf, or} from './operators.js';
export type {Page} from './page.js';
export {type ExecResult, recordsOf, runPlainSql, statementFor} from '../plain-sql/run.js';
export {type PrepareOptions, PreparedStatement} from '../plain-sql/prepared.js';
export {Query} from './query.js';
