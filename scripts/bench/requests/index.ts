// What a web request does, on Pagila: a few rows at a time, over loopback or across a network.
import {execFile} from 'node:child_process';
import {fileURLToPath} from 'node:url';
import {promisify} from 'node:util';
import {eq, gt as above, sql as drizzleSql} from 'drizzle-orm';
import {drizzle} from 'drizzle-orm/postgres-js';
import postgres from 'postgres';
import {gt, open} from 'relvar';
import {createScratchDatabase, loadDump, withPostgres} from '../../servers/index.js';
import {serverUrl} from '../clients.js';
import {onCores} from '../cores.js';
import {actor, film, schema} from './films.js';
import {startRelay} from './relay.js';
import {megabytes, milliseconds, table} from '../report.js';
import {type Contender, type Contest, type Work, liveHeap, median} from '../work.js';

type Request = (n: number) => Promise<unknown>;

let loaded: Promise<string> | undefined;

function pagila(dump: string): Promise<string> {
	return (loaded ??= (async () => {
		const {url} = await createScratchDatabase(await serverUrl('postgres'));
		await loadDump(dump, url);
		await withPostgres(url, client => client.query('VACUUM ANALYZE'));
		return url;
	})());
}

async function clients(url: string) {
	const db = await open(url);
	const sql = postgres(url);
	const peer = drizzle(sql, {schema});
	const id = drizzleSql.placeholder('id');
	const links = {language: true, film_actor: {with: {actor: true}}, film_category: {with: {category: true}}} as const;
	const prepared = {
		rows: peer.select().from(film).where(above(film.film_id, id)).orderBy(film.film_id).limit(20).prepare('rows'),
		one: peer.query.film.findFirst({where: eq(film.film_id, id), with: links}).prepare('one'),
		some: peer.query.film
			.findMany({where: above(film.film_id, id), orderBy: film.film_id, limit: 20, with: links})
			.prepare('some'),
	};
	const twenty = (n: number) =>
		db
			.from('film')
			.where({film_id: gt(n)})
			.orderBy('film_id')
			.limit(20);
	const paths = ['language', 'film_actor.actor', 'film_category.category'];
	const cast = (n: number) => ['A', 'B', 'C'].map(first_name => ({first_name, last_name: `N${n}`}));
	const requests: Record<string, {relvar: Request; Drizzle: Request}> = {
		'20 rows as `rows()`': {relvar: n => twenty(n).rows(), Drizzle: n => prepared.rows.execute({id: n})},
		'One film with its links': {
			relvar: async n =>
				(
					await db
						.from('film')
						.with(...paths)
						.getOrThrow(n)
				).toObject({links: true}),
			Drizzle: n => prepared.one.execute({id: n}),
		},
		'20 films with their links': {
			relvar: n =>
				twenty(n)
					.with(...paths)
					.rows(),
			Drizzle: n => prepared.some.execute({id: n}),
		},
		'A transaction that inserts three': {
			relvar: n =>
				db.transaction(async tx => (await tx.create('actor', cast(n))).map(record => record.get('last_name'))),
			Drizzle: n =>
				peer.transaction(async tx => (await tx.insert(actor).values(cast(n)).returning()).map(row => row.last_name)),
		},
	};
	return {requests, close: () => Promise.all([db.close(), sql.end()])};
}

/** A result with its times as numbers, and with its keys and its lists of links in order. */
function plain(value: unknown, key = ''): unknown {
	if (value instanceof Date) return value.getTime();
	if (typeof value !== 'object' || value === null) return value;
	if (!Array.isArray(value))
		return Object.keys(value)
			.sort()
			.map(name => [name, plain(value[name as never], name)]);
	return key.startsWith('film_')
		? value.map(item => JSON.stringify(plain(item))).sort()
		: value.map(item => plain(item));
}

const filmOf = (n: number) => 1 + ((n * 7919) % 980);

function repeating(request: Request, count: number): Contender {
	return {
		async run() {
			let result: unknown;
			for (let n = 0; n < count; n++) result = await request(filmOf(n));
			return result;
		},
		digest: result => plain(result),
	};
}

const contest =
	(dump: string, name: string, delayed: boolean) =>
	async (size: number): Promise<Contest> => {
		const url = await pagila(dump);
		const relay = delayed ? await onCores('servers', () => startRelay(url)) : undefined;
		const {requests, close} = await clients(relay?.url ?? url);
		const {relvar, Drizzle} = requests[name];
		return {
			contenders: {relvar: repeating(relvar, size), Drizzle: repeating(Drizzle, size)},
			close: () => close().then(relay?.stop),
		};
	};

const programs = {
	relvar: `import {open} from 'relvar'; const db = await open(); console.log((await db.from('film').get(1)).get('title')); await db.close();`,
	pg: `import pg from 'pg'; const pool = new pg.Pool({connectionString: process.env.DATABASE_URL});
		console.log((await pool.query('SELECT * FROM film WHERE film_id = $1', [1])).rows[0].title); await pool.end();`,
};

async function coldStart(dump: string): Promise<Contest> {
	const options = {
		cwd: fileURLToPath(new URL('../../..', import.meta.url)),
		env: {...process.env, DATABASE_URL: await pagila(dump)},
	};
	const contender = (program: string): Contender => ({
		run: async () =>
			(await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program], options)).stdout,
		digest: String,
	});
	return {contenders: {relvar: contender(programs.relvar), pg: contender(programs.pg)}, close: async () => undefined};
}

export function requestWorks(dump: string): Work[] {
	const sizes = {
		'20 rows as `rows()`': 300,
		'One film with its links': 300,
		'20 films with their links': 40,
		'A transaction that inserts three': 200,
	};
	const works = [false, true].flatMap(delayed =>
		Object.entries(sizes).map(([name, size]): Work => ({
			title: `${name}${delayed ? ', 2 ms away' : ''}, ${delayed ? 30 : size} times`,
			size: delayed ? 30 : size,
			rounds: 21,
			variant: delayed,
			against: 'Drizzle',
			setUp: contest(dump, name, delayed),
		})),
	);
	const title = 'A process that imports, opens Pagila and reads a row';
	return [
		...works,
		{title, size: 1, rounds: 21, variant: true, unpinned: true, against: 'pg', setUp: () => coldStart(dump)},
	];
}

const [callers, seconds] = [50, 1.5];

async function underLoad(request: Request): Promise<{rate: number; slowest: number}> {
	const times: number[] = [];
	const started = performance.now();
	let next = 0;
	const call = async () => {
		for (let at = performance.now(); at - started < seconds * 1000; at = performance.now()) {
			await request(filmOf(next++));
			times.push(performance.now() - at);
		}
	};

	await Promise.all(Array.from({length: callers}, call));
	times.sort((a, b) => a - b);
	return {rate: (times.length * 1000) / (performance.now() - started), slowest: times[Math.floor(times.length * 0.99)]};
}

/** Requests a second and the 99th percentile, with many callers on a pool of ten. */
export async function throughput(dump: string): Promise<string> {
	const {requests, close} = await clients(await pagila(dump));
	const rows: string[][] = [];
	for (const [name, pair] of Object.entries(requests)) {
		const runs = {relvar: [], Drizzle: []} as Record<keyof typeof pair, Awaited<ReturnType<typeof underLoad>>[]>;
		const heaps: number[] = [];
		for (let round = 0; round < 4; round++) {
			heaps.push(liveHeap());
			for (const who of ['relvar', 'Drizzle'] as const)
				runs[who].push(await onCores('client', () => underLoad(pair[who])));
		}

		const cells = Object.values(runs).flatMap(([, ...own]) => [
			Math.round(median(own.map(({rate}) => rate))).toLocaleString('en'),
			milliseconds(median(own.map(({slowest}) => slowest))),
		]);
		rows.push([name, ...cells, megabytes(liveHeap() - heaps[1])]);
	}

	await close();
	return table(
		['Request', 'relvar, a second', '99th percentile', 'Drizzle, a second', '99th percentile', 'Heap gained'],
		rows,
	);
}
