import {open} from 'relvar';
import {migrate} from 'relvar/migrate';
import type {Schema} from './schema.js';

export const db = await open<Schema>(process.env.DATABASE_URL || 'pglite:', {
	naming: 'camel',
	onQuery: process.env.LOG_SQL ? ({text}) => console.log(`SQL ${text}`) : undefined,
});

await migrate(db, new URL(`migrations/${db.dialect}`, import.meta.url));
