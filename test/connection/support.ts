import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import type {ExecutionContext} from 'ava';
import type {Database} from '../../source/index.js';
import {type Proxy, startProxy} from '../helpers/proxy.js';
import {until} from '../helpers/targets.js';
import {built, nodeFlags} from '../helpers/programs.js';

export {until};

type Reader = Pick<Database, 'query'>;

const pick = (db: Database, postgres: string, mysql: string) => (db.dialect === 'postgres' ? postgres : mysql);

/** The first cell of the first row. */
export async function scalar(db: Reader, text: string, ...values: unknown[]): Promise<unknown> {
	const [record] = await db.query(text, ...values);
	return record?.valueAt(0).val();
}

export const sessionId = async (db: Database) =>
	Number(await scalar(db, pick(db, 'SELECT pg_backend_pid()', 'SELECT CONNECTION_ID()')));

export const endSession = (db: Database, id: number) =>
	db.exec(pick(db, `SELECT pg_terminate_backend(${id})`, `KILL ${id}`));

/** A condition that holds, once it has slept for longer than any test may take. */
export const forever = (db: Database) => pick(db, 'pg_sleep(600) IS NOT NULL', 'SLEEP(600) = 0');

/** The other sessions in the observer's database; with a pattern, those that are running a statement like it. */
export async function sessions(observer: Database, like?: string): Promise<number> {
	if (observer.dialect === 'postgres') {
		const all = `SELECT count(*) FROM pg_stat_activity
			WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'`;
		const running = `${all} AND state = 'active' AND query ILIKE $1`;
		return Number(await (like === undefined ? scalar(observer, all) : scalar(observer, running, like)));
	}

	// MySQL's table of the same name fails while any session's statement holds an emoji.
	const all = (await observer.query('SHOW FULL PROCESSLIST')).map(session => session.toObject());
	const database = await scalar(observer, 'SELECT DATABASE()');
	const pattern = new RegExp(`^${(like ?? '%').replaceAll(/[()*+.?[\]\\]/g, '\\$&').replaceAll('%', '.*')}$`, 'is');
	const others = all.filter(({db, Info}) => db === database && Info !== 'SHOW FULL PROCESSLIST');
	return others.filter(({Info}) => pattern.test(String(Info ?? ''))).length;
}

export const untilRunning = (observer: Database, like: string, count = 1) =>
	until(async () => (await sessions(observer, like)) === count);

/** Makes the table `item`, with the ids from 1 to `count`. */
export async function createItems(db: Database, count = 1): Promise<void> {
	await db.exec('CREATE TABLE item (id integer PRIMARY KEY, name varchar(200))');
	await db.copy(
		'item',
		Array.from({length: count}, (_, index) => ({id: index + 1, name: `item ${index + 1}`})),
	);
}

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
	const all: T[] = [];
	for await (const item of items) all.push(item);
	return all;
}

export async function proxyFor(t: ExecutionContext, url: string): Promise<Proxy> {
	const proxy = await startProxy(url);
	t.teardown(() => proxy.close());
	return proxy;
}

/** One URL with the hosts of all the given ones. */
export function withHosts(...urls: string[]): string {
	return urls[0]!.replace(new URL(urls[0]!).host, urls.map(url => new URL(url).host).join(','));
}

/** Runs a module that has `open` in scope, in a process that must end by itself, and gives what it prints. */
export async function runProgram(code: string, variables: Record<string, string> = {}): Promise<string> {
	const entry = built('source/index.ts');
	const inherited = Object.entries(process.env).filter(([name]) => !/^(PG|DATABASE_URL$)/.test(name));
	const {stdout} = await promisify(execFile)(
		process.execPath,
		[...nodeFlags, '--input-type=module', '--eval', `import {open} from '${entry}';\n${code}`],
		{env: {...Object.fromEntries(inherited), ...variables}, timeout: 120_000},
	);
	return stdout.trim();
}
