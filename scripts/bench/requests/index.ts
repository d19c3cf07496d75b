// What a web request does, on Pagila: a few rows at a time, over loopback or across a network.
import {execFile} from 'node:child_process';
import {fileURLToPath} from 'node:url';
import {promisify} from 'node:util';
import postgres from 'postgres';
import {type Database, gt, open} from 'relvar';
import {createScratchDatabase, loadDump, withPostgres} from '../../servers/index.js';
import {type Variant, secured, serverUrl} from '../clients.js';
import {onCores} from '../cores.js';
import {nextFilms, stableFilms} from './films.js';
import {startRelay} from './relay.js';
import {milliseconds, ratio, table} from '../report.js';
import {type Contender, type Contest, type Work, median} from '../work.js';

type Request = (n: number) => Promise<unknown>;

const loaded: Partial<Record<Variant, Promise<string>>> = {};

function pagila(dump: string, variant: Variant = 'servers'): Promise<string> {
	return (loaded[variant] ??= (async () => {
		const {url} = await createScratchDatabase(await serverUrl('postgres', variant));
		await loadDump(dump, url);
		await withPostgres(url, client => client.query('VACUUM ANALYZE'));
		return secured(url, variant);
	})());
}

const names = [
	'20 rows as `rows()`',
	'One film with its links',
	'20 films with their links',
	'A transaction that inserts three',
];
const cast = (n: number) => ['A', 'B', 'C'].map(first_name => ({first_name, last_name: `N${n}`}));

function relvarRequests(db: Database): Request[] {
	const paths = ['language', 'film_actor.actor', 'film_category.category'];
	const twenty = (n: number) =>
		db
			.from('film')
			.where({film_id: gt(n)})
			.orderBy('film_id')
			.limit(20);
	return [
		n => twenty(n).rows(),
		async n =>
			(
				await db
					.from('film')
					.with(...paths)
					.getOrThrow(n)
			).toObject({links: true}),
		n =>
			twenty(n)
				.with(...paths)
				.rows(),
		n => db.transaction(async tx => (await tx.create('actor', cast(n))).map(record => record.get('last_name'))),
	];
}

const drizzleRequests = ({db, actor, rows, one, some}: ReturnType<typeof stableFilms>): Request[] => [
	...[rows, one, some].map(query => (id: number) => query.execute({id})),
	n => db.transaction(async tx => (await tx.insert(actor).values(cast(n)).returning()).map(row => row.last_name)),
];

/** Each contender's requests, in the order of `names`, on a pool of ten. With `delayed`, the server is 2 ms away. */
async function clients(direct: string, delayed: boolean) {
	const relay = delayed ? await onCores('servers', () => startRelay(direct)) : undefined;
	const url = relay?.url ?? direct;
	const [db, stable, next] = [await open(url), postgres(url), postgres(url)];
	const requests = {
		relvar: relvarRequests(db),
		Drizzle: drizzleRequests(stableFilms(stable)),
		'Drizzle 1.0': drizzleRequests(nextFilms(next)),
	};
	return {
		requests: Object.entries(requests),
		close: () => Promise.all([db.close(), stable.end(), next.end()]).then(relay?.stop),
	};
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
	(dump: string, request: number, delayed: boolean, variant?: Variant) =>
	async (size: number): Promise<Contest> => {
		const {requests, close} = await clients(await pagila(dump, variant), delayed);
		return {contenders: Object.fromEntries(requests.map(([who, own]) => [who, repeating(own[request], size)])), close};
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
	const sizes = [300, 300, 40, 200];
	const work = (request: number, where: '' | ', 2 ms away' | ', over TLS'): Work => {
		const delayed = where === ', 2 ms away';
		const size = delayed ? 30 : sizes[request];
		const setUp = contest(dump, request, delayed, where === ', over TLS' ? 'tls' : undefined);
		return {
			title: `${names[request]}${where}, ${size} times`,
			size,
			rounds: 21,
			variant: where !== '',
			against: 'Drizzle',
			setUp,
		};
	};

	const works = [
		...names.map((_, at) => work(at, '')),
		...names.map((_, at) => work(at, ', 2 ms away')),
		work(0, ', over TLS'),
	];
	const title = 'A process that imports, opens Pagila and reads a row';
	return [
		...works,
		{title, size: 1, rounds: 21, variant: true, unpinned: true, against: 'pg', setUp: () => coldStart(dump)},
	];
}

const [callers, seconds] = [50, 0.5];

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
	const rows: string[][] = [];
	for (const delayed of [false, true]) {
		const {requests, close} = await clients(await pagila(dump), delayed);
		for (const [at, name] of names.slice(0, delayed ? 2 : undefined).entries()) {
			const runs = requests.map((): Awaited<ReturnType<typeof underLoad>>[] => []);
			// The first two rounds open the connections, and warm the code up.
			for (let round = 0; round < 11; round++) {
				for (const turn of requests.keys()) {
					const who = (round + turn) % requests.length;
					const run = await onCores('client', () => underLoad(requests[who][1][at]));
					if (round > 1) runs[who].push(run);
				}
			}

			const rates = runs.map(own => median(own.map(({rate}) => rate)));
			rows.push([
				`${name}${delayed ? ', 2 ms away' : ''}`,
				Math.round(rates[0]).toLocaleString('en'),
				`**${ratio(rates[0] / rates[1])}**`,
				ratio(rates[0] / rates[2]),
				runs.map(own => milliseconds(median(own.map(({slowest}) => slowest)))).join(' / '),
			]);
		}

		await close();
	}

	return table(['Request', 'relvar, a second', 'To Drizzle', 'To Drizzle 1.0', '99th percentile of each'], rows);
}
