import {inspect, isDeepStrictEqual} from 'node:util';
import fc from 'fast-check';
import {type Database, type Filter, type Query, type RecordValue, has, ne, not, oneOf, or} from '../../source/index.js';
import {mysqlEngines, testOn} from '../helpers/engines.js';
import {isAtLeast} from '../helpers/needs.js';
import {type ColumnType, families, literal} from './column-types.js';

/** A list goes as one value, as parameters, as JSON where rows are locked, and as JSON everywhere. */
const listLengths = [1, 2, 17, 1001];

const range = (count: number) => Array.from({length: count}, (_, index) => index);
const ascending = (numbers: unknown[]) => numbers.map(Number).sort((a, b) => a - b);
const numbersOf = (records: unknown) => ascending((records as RecordValue[]).map(record => record.get('n')));

/**
 * One type in the column `k` of a table `item`. Each value is known by its place in `values`, which its row has as `n`.
 * The first values are stored, and each row of `part` refers to the item that has its `n`.
 */
class Trial {
	readonly values: unknown[];
	readonly stored: number[];
	readonly faults: string[] = [];

	constructor(
		readonly db: Database,
		readonly kind: ColumnType,
	) {
		this.values = [...kind.edges, ...(kind.other ? range(1010).map(kind.other) : [])];
		this.stored = range(Math.min(this.values.length, 24));
	}

	get items(): Query {
		return this.db.from('item');
	}

	async create(): Promise<void> {
		const {type, index} = this.kind;
		const rows = this.stored.map(n => `(${n}, ${literal(this.kind, this.values[n])})`);
		const prefix = type === 'tinytext' ? 60 : 250;
		const keys = index ? `PRIMARY KEY (n)${index === 'prefix' ? `, UNIQUE (k(${prefix}))` : ''}` : 'PRIMARY KEY (k)';
		const parts = `CREATE TABLE part (n int PRIMARY KEY, item_id ${type}, FOREIGN KEY (item_id) REFERENCES item (k) ON DELETE CASCADE);
			INSERT INTO part VALUES ${rows}`;
		await this.db.exec(`DROP TABLE IF EXISTS part, item;
			CREATE TABLE item (n int NOT NULL, k ${type} NOT NULL, mark int, ${keys});
			INSERT INTO item (n, k) VALUES ${rows}; ${index ? '' : parts}`);
	}

	/** Runs in a transaction that is then undone. An error is an outcome too, so that one run shows every fault. */
	async check(title: string, expected: unknown, run: () => Promise<unknown>): Promise<void> {
		const undo = new Error('undo');
		let outcome: unknown;
		await this.db
			.transaction(async () => {
				outcome = await run();
				throw undo;
			})
			.catch((error: unknown) => error === undo || (outcome = String(error)));
		this.compare(title, expected, outcome);
	}

	compare(title: string, expected: unknown, outcome: unknown): void {
		if (isDeepStrictEqual(outcome, expected)) return;
		const [wanted, got] = [expected, outcome].map(value => inspect(value, {compact: true, breakLength: Infinity}));
		this.faults.push(`${this.kind.type}: ${title}: got ${got}, and not ${wanted}`);
	}

	async found(query = this.items): Promise<number[]> {
		return ascending(await query.pluck('n'));
	}

	/** Two lists of this length, which share out the edges between them. Other values, stored or not, fill them up. */
	lists(length: number): number[][] {
		const edges = range(this.kind.edges.length);
		const arbitrary = fc.shuffledSubarray(edges, {minLength: edges.length});
		const order = fc.sample(arbitrary, {seed: length, numRuns: 1})[0]!;
		return [0, 1].map(side => {
			const own = order.filter((_, at) => at % 2 === side);
			const filler = (at: number) => (this.kind.other ? edges.length + 8 + at - own.length : own[at % own.length]!);
			return range(length).map(at => own[at] ?? filler(at));
		});
	}
}

async function filterByValue(trial: Trial): Promise<void> {
	const {items, stored} = trial;
	for (const [n, value] of trial.kind.edges.entries()) {
		await trial.check(`= and ne of value ${n}`, [[n], stored.filter(other => other !== n)], async () => [
			await trial.found(items.where({k: value})),
			await trial.found(items.where({k: ne(value)})),
		]);
	}
}

async function filterByLists(trial: Trial): Promise<void> {
	const {items, stored, values} = trial;
	for (const list of listLengths.flatMap(length => trial.lists(length))) {
		const condition = oneOf(list.map(n => values[n]));
		const among = (wanted: boolean) => stored.filter(n => list.includes(n) === wanted);
		// Only where a list must hold can the server make a join of it.
		const forms: [string, Filter, number[]][] = [
			['', {k: condition}, among(true)],
			['not ', {k: not(condition)}, among(false)],
			['or ', or({mark: 7}, {k: condition}), among(true)],
		];
		for (const [form, filter, wanted] of forms) {
			const query = items.where(filter);
			const title = `${form}a list of ${list.length} from value ${list[0]}`;
			const rest = stored.filter(n => !wanted.includes(n));
			const expected = {read: wanted, locked: wanted, updated: wanted, kept: rest};
			await trial.check(title, expected, async () => ({
				read: await trial.found(query),
				locked: numbersOf(await query.lock().fetch()),
				updated: await query.update({mark: 1}).then(() => trial.found(items.where({mark: 1}))),
				kept: await query.delete().then(() => trial.found()),
			}));
		}
	}
}

/** MariaDB refuses a change whose JSON list holds a character that the column's set lacks. No row is changed. */
function noneIfRefused(error: unknown): number {
	if (String(error).includes("Cannot convert 'utf8mb4' character")) return 0;
	throw error;
}

async function filterByMisses(trial: Trial): Promise<void> {
	const {items, stored, kind} = trial;
	for (const [at, miss] of (kind.misses ?? []).entries()) {
		for (const length of listLengths) {
			const list = range(length).map(() => miss);
			await trial.check(`miss ${at} in a list of ${length}`, [[], stored, 0, 0], async () => [
				await trial.found(items.where({k: oneOf(list)})),
				await trial.found(items.where({k: not(oneOf(list))})),
				await items
					.where({k: oneOf(list)})
					.update({mark: 1})
					.catch(noneIfRefused),
				await items
					.where({k: oneOf(list)})
					.delete()
					.catch(noneIfRefused),
			]);
		}
	}
}

async function get(trial: Trial): Promise<void> {
	const {items, values, stored, kind} = trial;
	const edges = range(kind.edges.length);
	const numberOf = async (n: number) => (await items.get(values[n] as never))?.get('n');
	const singly = [];
	for (const n of edges) singly.push(await numberOf(n).catch(String));
	trial.compare('get', edges, singly);
	for (const list of listLengths.slice(1).flatMap(length => trial.lists(length))) {
		const expected = list.map(n => (stored.includes(n) ? n : undefined));
		trial.compare(`${list.length} gets`, expected, await Promise.all(list.map(numberOf)).catch(String));
	}
}

async function writeRecords(trial: Trial): Promise<void> {
	const {db, items, values, stored, kind} = trial;
	const all = range(values.length);
	const literally = (list: number[]) => items.where(`n IN (${list})`);
	const made = (list: number[], mark: number) => list.map(n => db.new('item', {n, k: values[n], mark}));
	// The server makes the text of what is stored, so the two can be equal only if the value has arrived unchanged.
	const texts = async (list: number[]) =>
		(await db.query(`SELECT HEX(CAST(k AS BINARY)) AS text FROM item WHERE n IN (${list}) ORDER BY n`)).map(row =>
			row.get('text'),
		);
	for (const list of [...trial.lists(1), ...trial.lists(2).filter(([a, b]) => a !== b), stored, all]) {
		const wanted = ascending(list);
		const present = wanted.filter(n => stored.includes(n));
		const marked = (mark: number) => trial.found(items.where({mark}));
		const expected = {
			upserted: [wanted, wanted],
			updated: [wanted, wanted],
			kept: stored.filter(n => !list.includes(n)),
			inserted: [wanted, wanted],
			texts: await texts(present),
		};
		await trial.check(`${list.length} records from value ${list[0]}`, expected, async () => {
			const options = kind.index === 'prefix' ? {on: ['k']} : {};
			const upserted = [numbersOf(await db.upsert(made(list, 1), options)), await marked(1)];
			const records = await literally(list).fetch();
			for (const record of records) record.set('mark', 2);
			const updated = [numbersOf(await db.update(records)), await marked(2)];
			const kept = await db.delete(records).then(() => trial.found());
			const inserted = [numbersOf(await db.insert(made(list, 3))), await marked(3)];
			return {upserted, updated, kept, inserted, texts: await texts(present)};
		});
	}
}

async function followLinks(trial: Trial): Promise<void> {
	const {db, items, values} = trial;
	const parts = db.from('part');
	for (const list of [...trial.lists(1), trial.stored]) {
		const [own, filter] = [ascending(list), {n: list}];
		const pairs = (records: RecordValue[], link: string) =>
			records.map(record => numbersOf([record.related(link)].flat()));
		const expected = {with: [own, own], load: [own, own], has: [own, own]};
		await trial.check(`links of ${list.length} rows from value ${list[0]}`, expected, async () => {
			const [someItems, someParts] = [items.where(filter).orderBy('n'), parts.where(filter).orderBy('n')];
			const [loadedItems, loadedParts] = [await someItems.fetch(), await someParts.fetch()];
			await db.load(loadedItems, 'part');
			await db.load(loadedParts, 'item');
			return {
				with: [
					pairs(await someItems.with('part').fetch(), 'part').flat(),
					pairs(await someParts.with('item').fetch(), 'item').flat(),
				],
				load: [pairs(loadedItems, 'part').flat(), pairs(loadedParts, 'item').flat()],
				has: [
					await trial.found(items.where({part: has(filter)})),
					await trial.found(parts.where({item: has({k: oneOf(list.map(n => values[n]))})})),
				],
			};
		});
	}
}

async function turnPages(trial: Trial): Promise<void> {
	const {db, items, kind} = trial;
	const query = items.where(`n < ${kind.edges.length + 2}`);
	for (const direction of ['asc', 'desc'] as const) {
		const sorted = await db.query(`SELECT n FROM item WHERE n < ${kind.edges.length + 2} ORDER BY k ${direction}`);
		const expected = sorted.map(row => row.get('n'));
		await trial.check(`pages, ${direction}`, expected, async () => {
			const seen: unknown[] = [];
			let after: string | undefined;
			do {
				const page = await query.orderBy('k', direction).page({size: 1, after});
				seen.push(...page.records.map(record => record.get('n')));
				after = page.next;
			} while (after && seen.length <= expected.length);
			return seen;
		});
	}
}

/** A get and a link need a whole key, and a page needs an order. */
const stepsFor = ({index}: ColumnType) => [
	filterByValue,
	filterByLists,
	filterByMisses,
	writeRecords,
	...(index === 'none' ? [] : [turnPages]),
	...(index ? [] : [get, followLinks]),
];

for (const [family, kinds] of Object.entries(families)) {
	testOn(mysqlEngines, `every kind of statement finds the right rows by ${family}`, async (t, {db, engine}) => {
		const faults = [];
		for (const kind of kinds) {
			const first = kind.since ? kind.since[engine as 'mariadb' | 'mysql'] : '0';
			if (first === undefined || !(await isAtLeast(engine as 'mariadb' | 'mysql', first))) continue;
			const trial = new Trial(db, kind);
			await trial.create();
			for (const step of stepsFor(kind)) await step(trial);
			faults.push(...trial.faults);
		}

		t.deepEqual(faults, []);
	});
}
