export type * from './connection.js';
export type * from './engine.js';
export type * from './events.js';
export type * from './executor.js';
export type * from './options.js';
export type * from './servers.js';
export * from './statement.js';
export * from './syntax.js';
export * from './writer.js';
