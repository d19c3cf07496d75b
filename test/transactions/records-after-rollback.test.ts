import fc from 'fast-check';
import {type Database, type RecordValue, TransactionError} from '../../source/index.js';
import {everyEngine, testOn} from '../helpers/engines.js';
import {candies, failure, range, stored} from '../write/support.js';
import {broken, fail} from './support.js';

type Values = {a?: number | null; b?: number | null};
type Row = {id: number} & Required<Values>;
/** A record, as the model sees it. Records `n` and `n + keys` have one key, so they go stale and collide. */
type Held = {stored?: Row; pending: Partial<Row>};
type Method = 'insert' | 'update' | 'upsert' | 'save' | 'delete';
type Step =
	| {kind: 'set'; record: number; values: Values}
	| {kind: 'write'; method: Method; records: number[]}
	| {kind: 'transaction'; steps: Step[]; throws: boolean};

const keys = 4;
const record = fc.nat(keys * 2 - 1);
const value = fc.constantFrom(null, 1, 2, 3, 4, 5, 6, 7, 8, 9, -1);
const methods = fc.constantFrom<Method>('insert', 'update', 'update', 'upsert', 'upsert', 'save', 'save', 'delete');

function steps(depth: number): fc.Arbitrary<Step[]> {
	const set = fc.record({
		kind: fc.constant('set'),
		record,
		values: fc.record({a: value, b: value}, {requiredKeys: []}),
	});
	const records = fc.uniqueArray(record, {selector: n => n % keys, minLength: 1, maxLength: 3});
	const write = fc.record({kind: fc.constant('write'), method: methods, records});
	const nested =
		depth === 0 ? [] : [fc.record({kind: fc.constant('transaction'), steps: steps(depth - 1), throws: fc.boolean()})];
	return fc.array(fc.oneof(set, set, write, write, ...nested), {
		minLength: 2,
		maxLength: 3 + depth * depth * 2,
		size: 'max',
	});
}

function settled(stored: Row | undefined, pending: Partial<Row>): Held {
	const differing = Object.entries(pending).filter(([name, value]) => stored?.[name as keyof Row] !== value);
	return {stored, pending: Object.fromEntries(differing)};
}

class Model {
	table = new Map<number, Row>();
	records: Held[] = range(keys * 2).map(n => ({pending: {id: n % keys}}));
	journal: [number, Held][] = [];

	set(n: number, values: Values): void {
		this.records[n] = settled(this.records[n].stored, {...this.records[n].pending, ...values});
	}

	/** Applies a write, or else gives the codes of the errors that it may raise. */
	write(method: Method, numbers: number[]): string[] {
		const table = new Map(this.table);
		const after = new Map<number, Held>();
		const errors: string[] = [];
		for (const n of numbers) {
			const {stored, pending} = this.records[n];
			const [id, all] = [n % keys, {...stored, ...pending}];
			const action = method === 'save' ? (stored ? 'update' : 'insert') : method;
			const old = table.get(id);
			if (action === 'update' && Object.keys(pending).every(name => name === 'id')) continue;
			if (action === 'insert' && old) errors.push('UNIQUE_VIOLATION');
			if ((action === 'update' || action === 'delete') && !old) {
				errors.push('STALE_RECORD');
			} else if (action === 'delete') {
				table.delete(id);
				after.set(n, {pending: all});
			} else {
				const row = {id, a: 7, b: null, ...(action === 'insert' ? {} : old), ...(action === 'update' ? pending : all)};
				if (row.a === -1) errors.push('CHECK_VIOLATION');
				table.set(id, row);
				after.set(n, {stored: row, pending: {}});
			}
		}

		if (errors.length > 0) return errors;
		this.table = table;
		for (const [n, held] of after) {
			this.journal.push([n, this.records[n]]);
			this.records[n] = held;
		}

		return [];
	}

	/** Gives the function that rolls back to now. */
	savepoint(): () => void {
		const [table, length] = [this.table, this.journal.length];
		return () => {
			this.table = table;
			for (const [n, before] of this.journal.splice(length).reverse()) {
				this.records[n] = settled(before.stored, {...before.pending, ...this.records[n].pending});
			}
		};
	}
}

const thrown = new Error('Thrown');

testOn(everyEngine, 'random writes, savepoints and failures agree with a model at every step', async (t, {db}) => {
	await db.exec('CREATE TABLE thing (id integer PRIMARY KEY, a integer DEFAULT 7 CHECK (a >= 0), b integer)');
	const met = new Set<string>();
	const play = async (script: Step[]) => {
		await db.from('thing').all().delete();
		const model = new Model();
		const records: RecordValue[] = model.records.map(({pending}) => db.new('thing', pending));
		const agree = async (aborted: boolean) => {
			t.deepEqual(
				records.map(record => [record.isNew, record.toObject(), record.changed().sort()]),
				model.records.map(({stored, pending}) => [!stored, {...stored, ...pending}, Object.keys(pending).sort()]),
			);
			if (aborted) return void (await t.throwsAsync(stored(db, 'thing'), {instanceOf: TransactionError}));
			const [rows, ...got] = await Promise.all([
				stored(db, 'thing'),
				...range(keys + 1).map(id => db.from('thing').get(id - 1)),
			]);
			t.deepEqual(
				rows,
				[...model.table.values()].sort((x, y) => x.id - y.id),
			);
			t.deepEqual(
				got.map(record => record?.toObject()),
				range(keys + 1).map(id => model.table.get(id - 1)),
			);
		};

		/** Says whether a server error has aborted the level that the steps ran at. */
		const run = async (
			session: Pick<Database, Method | 'transaction'>,
			level: Step[],
			depth: number,
		): Promise<boolean> => {
			for (const step of level) {
				let aborted = false;
				if (step.kind === 'set') {
					records[step.record].assign(step.values);
					model.set(step.record, step.values);
				} else if (step.kind === 'write') {
					const writer = step.records.length % 2 ? db : session;
					const error = await failure(writer[step.method](step.records.map(n => records[n])));
					const allowed = model.write(step.method, step.records);
					const code = error ? (error as {code: string}).code : 'none';
					t.true(allowed.length > 0 ? allowed.includes(code) : !error, `${String(error)} in ${JSON.stringify(step)}`);
					aborted = depth > 0 && code.endsWith('VIOLATION');
					met.add(code);
				} else {
					const rollBack = model.savepoint();
					let inner = false;
					const error = await failure(
						session.transaction(async tx => {
							inner = await run(tx, step.steps, depth + 1);
							if (step.throws) throw thrown;
						}),
					);
					t.true(step.throws ? error === thrown : inner ? error instanceof TransactionError : !error, String(error));
					if (error) rollBack();
					met.add(`${error ? 'rollback' : 'commit'} at ${depth}`);
				}

				await agree(aborted);
				if (aborted) return true;
			}

			return false;
		};

		await run(db, script, 0);
	};

	for (const script of fc.sample(steps(3), {seed: 4, numRuns: 25})) await play(script);
	t.is(met.size, 10, [...met].join(', '));
});

testOn(everyEngine, 'a rollback takes back what the server gave, and keeps later edits', async (t, fixture) => {
	const {db} = fixture;
	const [changed, deleted] = await candies(fixture, 'a', 'b');
	const fresh = db.new('candy', {name: 'c'});
	const work = db.transaction(async () => {
		await db.save(fresh, changed.set('weight', 2));
		await db.delete(deleted);
		await failure(db.transaction(() => db.update(fresh.set('weight', 3)).then(fail)));
		t.deepEqual([fresh.isNew, fresh.changed()], [false, ['weight']]);
		changed.set('note', 'later');
		fail();
	});
	await t.throwsAsync(work, {is: broken});
	t.deepEqual([fresh.isNew, fresh.toObject()], [true, {name: 'c', weight: 3}]);
	t.deepEqual(changed.changed(), ['weight', 'note']);
	t.deepEqual([deleted.isNew, deleted.changed()], [false, []]);
	await db.save(fresh, changed, deleted);
	t.deepEqual(await db.from('candy').orderBy('name').pluck('weight'), [2, 1, 3]);
});
