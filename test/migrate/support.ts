import {mkdirSync, mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import type {ExecutionContext} from 'ava';
import type {Database} from '../../source/index.js';

export const noTransaction = '-- relvar: no-transaction\n';

type Files = Record<string, string | Buffer>;

export function put(folder: string, files: Files): void {
	for (const [name, content] of Object.entries(files)) {
		mkdirSync(path.dirname(path.join(folder, name)), {recursive: true});
		writeFileSync(path.join(folder, name), content);
	}
}

/** A temporary folder that holds these files. */
export function folderOf(t: ExecutionContext, files: Files = {}): string {
	const folder = mkdtempSync(path.join(tmpdir(), 'relvar-migrate-'));
	t.teardown(() => rmSync(folder, {recursive: true}));
	put(folder, files);
	return folder;
}

export const tablesOf = (db: Database): string[] =>
	db
		.relations()
		.map(relation => relation.name)
		.sort();

export async function valuesOf(db: Database, query: string): Promise<unknown[]> {
	return (await db.query(query)).map(record => record.valueAt(0).val());
}

/** A promise, with the function that resolves it. */
export function signalled(): {done: Promise<void>; fire: () => void} {
	let fire!: () => void;
	return {done: new Promise<void>(resolve => (fire = resolve)), fire};
}
