export {Autocommit} from './autocommit.js';
export {Database} from './database.js';
export {rollBack} from './rollback.js';
export type * from './schema.js';
export {Session, Transaction} from './session.js';
export type {TransactionOptions} from './transaction-options.js';
export {type OpenOptions, readOptions} from './options.js';
export {Lock} from './lock.js';
