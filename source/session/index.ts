export {PoolExecutor} from './executors/pool-executor.js';
export {Database} from './database.js';
export type * from './schema.js';
export {Session, Transaction} from './session.js';
export type {TransactionOptions} from './transactions/options.js';
export {type OpenOptions, readOptions} from './options.js';
export {warnOfUnknownTypes} from './unknown-types.js';
