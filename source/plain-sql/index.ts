export {type PrepareOptions, PreparedStatement} from './prepared.js';
export {type ExecResult, recordsOf, runPlainSql, statementFor} from './run.js';
