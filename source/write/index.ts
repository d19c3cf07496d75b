export type {DeleteOptions, InsertOptions, Operation, SaveOptions, UpdateOptions, UpsertOptions} from './arguments.js';
export {type CopyOptions, copy} from './copy.js';
export {refersTo} from './runs.js';
export {write} from './write.js';
export {notUnique} from './sending/blame.js';
export {readRecords} from './arguments.js';
export {reload} from './reload.js';
