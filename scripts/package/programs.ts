// The files of a CommonJS project that uses the package.

const table = "'CREATE TABLE candy (id integer PRIMARY KEY, made timestamp NULL, notes json)'";

const app = `import assert from 'node:assert/strict';
import {open, sql} from 'relvar';

async function main(url) {
	const db = await open(url);
	await db.exec(${table});
	await db.transaction(() => db.create('candy', [{id: 1, notes: {sweet: true}}, {id: 2}]));
	assert.deepEqual(await db.from('candy').where(sql\`id < \${2}\`).rows(), [{id: 1, made: null, notes: {sweet: true}}]);
	await db.close();
}

for (const url of process.argv.slice(2)) main(url);
`;

const both = `const assert = require('node:assert/strict');

async function main(url) {
	for (const entry of ['relvar', 'relvar/sql', 'relvar/migrate']) assert.deepEqual({...(await import(entry))}, {...require(entry)});
	const db = await require('relvar').open(url);
	const {gt, UniqueViolationError} = await import('relvar');
	await db.exec(${table});
	await assert.rejects(db.transaction(() => db.create('candy', {id: 1}).then(() => db.create('candy', {id: 1}))), UniqueViolationError);
	assert.equal(await db.from('candy').where({id: gt(0)}).count(), 0);
}

for (const url of process.argv.slice(2)) main(url);
`;

const entries = `import {type Database, open} from 'relvar';
import {migrate} from 'relvar/migrate';
import {quoteIdentifier} from 'relvar/sql';

export async function start(): Promise<Database> {
	const db = await open();
	const applied: string[] = await migrate(db, quoteIdentifier('x'));
	// @ts-expect-error A database has no such method.
	db.noSuchMethod(applied);
	return db;
}
`;

const mixed = `import type {Database} from 'relvar';
import {start} from './entries.js';

export const db: Database = await start();
`;

const test = `import {UniqueViolationError, open} from 'relvar';

declare const vi: typeof jest;
const runner = typeof jest === 'undefined' ? vi : jest;

test.each(process.env.URLS!.split(' '))('a shop works while timers are faked', async url => {
	runner.useFakeTimers();
	const db = await open(url, {pool: {max: 2}});
	await db.exec(${table});
	const made = new Date('2031-05-06T07:08:09Z');
	await db.transaction(() => db.create('candy', {id: 1, made, notes: {sweet: [true]}}));
	await db.copy('candy', [{id: 2}]);
	const many = Array.from({length: 6000}, (_, n) => ({id: n + 3}));
	await db.create('candy', many);
	await db.from('candy').where('id > 2').delete();
	await expect(db.create('candy', {id: 1})).rejects.toBeInstanceOf(UniqueViolationError);
	runner.advanceTimersByTime(60_000);
	await Promise.all([db.ping(), db.ping(), db.ping()]);
	expect(await db.from('candy').where({made}).select('id', 'notes').rows()).toStrictEqual([{id: 1, notes: {sweet: [true]}}]);
	const lent = url === 'pglite:' ? db : await open(db.pool as never);
	for (const _ of [1, 2]) expect(await lent.from('candy').count()).toBe(2);
	await db.close();
}, 120_000);
`;

const manifest = JSON.stringify({name: 'shop', private: true});

export const files = {
	'package.json': manifest,
	'tsconfig.json': JSON.stringify({
		compilerOptions: {
			strict: true,
			skipLibCheck: true,
			esModuleInterop: true,
			target: 'es2022',
			types: ['jest', 'node'],
		},
	}),
	'app.mjs': app,
	'both.cjs': both,
	'entries.ts': entries,
	'mixed.mts': mixed,
	'shop.test.ts': test,
	'by-pnpm/package.json': '{}',
	'by-pnpm/app.mjs': app,
};
