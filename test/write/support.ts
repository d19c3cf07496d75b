import type {ExecutionContext} from 'ava';
import type {Database, OpenOptions, RecordValue} from '../../source/index.js';
import type {Fixture} from '../helpers/engines.js';
import {type Proxy, startProxy} from '../helpers/proxy.js';

export const range = (count: number, start = 0): number[] => Array.from({length: count}, (_, index) => start + index);

export const objects = (records: readonly RecordValue[]) => records.map(record => record.toObject());

export const make = (db: Database, relation: string, rows: readonly object[]): RecordValue[] =>
	rows.map(row => db.new(relation, row));

export const stored = (db: Database, relation: string, key = 'id') => db.from(relation).orderBy(key).rows();

/** A promise with its resolver, by which one branch of a test waits for another. */
export function gate(): {opened: Promise<void>; open: () => void} {
	let open!: () => void;
	return {opened: new Promise<void>(resolve => (open = resolve)), open};
}

/** Makes `candy`, with these names in it, and gives their records. */
export async function candies({db, serial, sent}: Fixture, ...names: string[]): Promise<RecordValue[]> {
	await db.exec(`CREATE TABLE candy (
		id ${serial}, name varchar(20) NOT NULL, weight integer DEFAULT 1, note varchar(20),
		CONSTRAINT candy_name UNIQUE (name), CONSTRAINT positive CHECK (weight > 0))`);
	const records = await db.insert(names.map(name => db.new('candy', {name})));
	sent.length = 0;
	return records;
}

export const names = (db: Pick<Database, 'from'>) => db.from('candy').orderBy('name').pluck('name');

/** Adds a row trigger whose body is given for each dialect. */
export async function trigger({db, pick}: Fixture, event: string, postgres: string, mysql: string): Promise<void> {
	const name = event.replaceAll(/\W+/g, '_').toLowerCase();
	await db.exec(
		pick(
			`CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${postgres}; RETURN NEW; END $$;
			CREATE TRIGGER ${name} ${event} FOR EACH ROW EXECUTE FUNCTION ${name}()`,
			`CREATE TRIGGER ${name} ${event} FOR EACH ROW ${mysql}`,
		),
	);
}

/** Opens the fixture's database through a proxy, with a pool of one. */
export async function proxied(
	t: ExecutionContext,
	{url, open}: Fixture,
	options: OpenOptions = {},
): Promise<{db: Database; proxy: Proxy}> {
	const proxy = await startProxy(url);
	t.teardown(() => proxy.close());
	return {proxy, db: await open({ssl: false, pool: {max: 1}, ...options}, proxy.url)};
}

export const failure = (promise: Promise<unknown>): Promise<unknown> =>
	promise.then(
		() => undefined,
		(error: unknown) => error,
	);
