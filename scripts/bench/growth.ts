import {open, types} from 'relvar';
import {createScratchDatabase} from '../servers/index.js';
import {serverUrl} from './clients.js';
import {mysqlTable, postgresTable} from './items.js';
import {numbered} from './postgres-reads.js';
import {megabytes, milliseconds, ratio, table} from './report.js';
import {liveHeap, median} from './work.js';

const part = types.record({name: types.text, facts: types.hstore});
const literals = {
	'`text[]`': [types.array(types.text), (n: number) => Array.from({length: n}, (_, index) => `a "quoted" ${index}`)],
	'Array of composites with an hstore': [
		types.array(part),
		(n: number) => Array.from({length: n}, (_, index) => ({name: `p ${index}`, facts: {k: '\\'}})),
	],
	hstore: [
		types.hstore,
		(n: number) => Object.fromEntries(Array.from({length: n}, (_, index) => [`key ${index}`, 'value'])),
	],
	'JSON with 64-bit numbers': [
		types.json,
		(n: number) => Array.from({length: n}, (_, index) => ({id: 2n ** 60n + BigInt(index)})),
	],
} as const;

/** The time and the heap that parsing a literal takes, at 1 MB and at 10 MB. */
export function literalGrowth(): string {
	const rows = Object.entries(literals).map(([title, [type, make]]) => {
		const literalOf = (members: number) => String(type.new(make(members) as never));
		const [small, large] = [1e6, 1e7].map(bytes => {
			const literal = Buffer.from(
				literalOf(Math.round((bytes / literalOf(bytes / 50).length) * (bytes / 50))),
			).toString();
			const runs = Array.from({length: 7}, () => {
				const before = liveHeap();
				const started = performance.now();
				const value = type.parse(literal);
				const time = performance.now() - started;
				return {time, heap: value && liveHeap() - before, isNull: value.isNull()};
			});
			return {time: median(runs.map(run => run.time)), heap: median(runs.map(run => run.heap))};
		});
		return [
			title,
			milliseconds(small.time),
			milliseconds(large.time),
			ratio(large.time / small.time),
			ratio(large.heap / small.heap),
		];
	});
	return table(['Literal', '1 MB', '10 MB', 'Time ratio', 'Heap ratio'], rows);
}

/** The most live heap and buffers, sampled ten times on the way, that `copy` and `stream` hold at two sizes. */
export async function memoryGrowth(only: RegExp): Promise<string> {
	const rows: string[][] = [];
	const live = () => liveHeap() + process.memoryUsage().arrayBuffers;
	for (const [dialect, server, definition] of [
		['postgres', 'PostgreSQL', postgresTable],
		['mariadb', 'MariaDB', mysqlTable],
		['mysql', 'MySQL', mysqlTable],
	] as const) {
		if (!only.test(`${server}:`)) continue;
		const {url, drop} = await createScratchDatabase(await serverUrl(dialect));
		const db = await open(url);
		await db.exec(definition);
		const peaks = {copy: [] as number[], stream: [] as number[]};
		for (const size of [100_000, 1_000_000]) {
			await db.from('item').truncate();
			let peak = 0;
			let count = 0;
			const sample = () => ++count % (size / 10) === 500 && (peak = Math.max(peak, live()));
			await db.copy(
				'item',
				(function* () {
					for (const row of numbered(size)) {
						sample();
						yield row;
					}
				})(),
			);
			peaks.copy.push(peak);
			peak = 0;
			for await (const record of db.from('item').stream()) if (record.toObject()) sample();
			peaks.stream.push(peak);
		}

		for (const [name, [small, large]] of Object.entries(peaks))
			rows.push([`${server}: \`${name}\``, megabytes(small), megabytes(large), ratio(large / small)]);
		await db.close();
		await drop();
	}

	return table(['Work', '100,000 rows', '1,000,000 rows', 'Ratio'], rows);
}
