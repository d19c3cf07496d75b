// Random reads and writes, by records and by plain SQL, on a schema with the features that have misled either.
import fc from 'fast-check';
import {type Database, type RecordValue, RelvarError} from '../../source/index.js';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';
import {scratchDatabase} from '../helpers/servers.js';
import {seed} from '../types/helpers.js';

type Row = {id: number; mail: string; n: number | string};
/** A row of the model. `heir` marks one of the table that inherits. */
type Stored = Row & {heir?: true};
/** A record, with what it must hold, and the row that it must write to. */
type Held = {record: RecordValue; shows: Row; tenant: number; heir?: true};

const step = fc.record({
	kind: fc.constantFrom(
		...'load load insert ignore upsert upsert update update overlap delete sqlInsert sqlUpdate sqlDelete retype'.split(
			' ',
		),
	),
	id: fc.nat(3),
	mail: fc.constantFrom('a', 'A', 'b', 'B', 'c', 'd'),
	n: fc.nat(9),
	pick: fc.nat(99),
	tenant: fc.nat(1),
	way: fc.constantFrom('alone', 'alone', 'committed', 'rolled back'),
});
type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;

const rowOf = ({id, mail, n}: Stored): Row => ({id, mail, n});
const sameMail = (a: string, b: string) => a.toLowerCase() === b.toLowerCase();

class Model {
	tables: Stored[][] = [[], []];
	held: Held[] = [];
	isText = false;

	/** A number as the column now holds it. */
	value(n: number | string): number | string {
		return this.isText ? String(n) : Number(n);
	}

	/** The keys cover only a table's own rows. */
	own(tenant: number): Stored[] {
		return this.tables[tenant].filter(row => !row.heir);
	}

	rowOf({tenant, shows, heir}: Held): Stored | undefined {
		return this.tables[tenant].find(row => row.id === shows.id && row.heir === heir);
	}
}

/** Does one step, and applies it to the model. It calls `refused` first if the step must fail. */
async function act(
	db: Database,
	model: Model,
	{kind, id, mail, n, pick, tenant}: Step,
	refused: () => void,
): Promise<void> {
	const rows = model.tables[tenant];
	const given = {id, mail, n: model.value(n)};
	const [byId, byMail] = [
		model.own(tenant).find(row => row.id === id),
		model.own(tenant).find(row => sameMail(row.mail, mail)),
	];
	const hold = (record: RecordValue, row: Stored) =>
		model.held.push({record, shows: rowOf(row), tenant, heir: row.heir});
	const held = model.held[pick % model.held.length];
	const target = held && model.rowOf(held);
	// A program that has not met the change of type yet can give only what it knows.
	const typed = (record: RecordValue, value: number) =>
		/int/.test(record.relation.column('n').type.name) ? value : String(value);
	const fresh = () => db.new('box', {id, mail, n: typed(db.new('box'), n)});
	if (kind === 'load') {
		const query = db.from('box').where({mail});
		const prepared = db.prepare('SELECT &b.* FROM box b WHERE mail = $1', {relations: {b: 'box'}});
		const records = pick % 2 ? await query.fetch() : (await prepared.fetch(mail)).map(({b}) => b);
		const wanted = rows.filter(row => sameMail(row.mail, mail));
		if (records.length !== wanted.length)
			throw new Error(`${records.length} rows have ${mail}, and not ${wanted.length}`);
		for (const record of records)
			hold(
				record,
				wanted.find(row => row.mail === record.get('mail') && row.id === record.get('id'))!,
			);
	} else if (kind === 'insert' || kind === 'ignore' || kind === 'sqlInsert') {
		const skips = kind === 'ignore' && byMail;
		if (!skips && (byId ?? byMail)) refused();
		const record = fresh();
		if (kind === 'sqlInsert') await db.exec('INSERT INTO box VALUES ($1, $2, $3)', id, mail, n);
		else await db.insert([record], kind === 'ignore' ? {onConflict: 'ignore', on: 'one_mail'} : {});
		if (!skips) rows.push(given);
		if (!skips && kind !== 'sqlInsert') hold(record, given);
	} else if (kind === 'upsert') {
		if (!byMail && byId) refused();
		const [record] = await db.upsert([fresh()], {on: ['mail']});
		if (byMail) byMail.n = given.n;
		else rows.push(given);
		hold(record, byMail ?? given);
	} else if (kind === 'sqlUpdate') {
		await db.exec('UPDATE box SET n = $1 WHERE mail = $2', n, mail);
		for (const row of rows) if (sameMail(row.mail, mail)) row.n = given.n;
	} else if (kind === 'sqlDelete') {
		await db.exec('DELETE FROM box WHERE id = $1 AND n = $2', id, n);
		model.tables[tenant] = rows.filter(row => row.id !== id || row.n !== given.n);
	} else if (held && kind === 'delete') {
		if (!target) refused();
		await db.delete(held.record);
		model.tables[held.tenant] = model.tables[held.tenant].filter(row => row !== target);
		model.held = model.held.filter(other => other !== held);
	} else if (held && Number(held.shows.n) !== n) {
		const {record} = held;
		if (!target) refused();
		const values = kind === 'overlap' && target ? [n, Number(held.shows.n)] : [n];
		await Promise.all(values.map(value => db.update(record.set('n', typed(record, value)))));
		target!.n = model.value(values.at(-1)!);
		held.shows = rowOf(target!);
	}
}

async function makeTables({db, isPostgres}: Fixture, schemas: string[], model: Model): Promise<void> {
	if (isPostgres) await db.exec('CREATE SCHEMA north; CREATE SCHEMA extras; CREATE EXTENSION citext SCHEMA extras');
	for (const [tenant, schema] of schemas.entries()) {
		await db.exec(`CREATE TABLE ${schema}.box (id integer PRIMARY KEY, mail ${isPostgres ? 'extras.citext' : 'varchar(9) COLLATE utf8mb4_general_ci'},
			n integer, CONSTRAINT one_mail UNIQUE (mail) ${isPostgres && tenant ? 'DEFERRABLE' : ''})`);
		if (!isPostgres) continue;
		await db.exec(
			`CREATE TABLE ${schema}.crate () INHERITS (${schema}.box); INSERT INTO ${schema}.crate VALUES (0, 'C', 0), (1, 'D', 0)`,
		);
		model.tables[tenant].push({id: 0, mail: 'C', n: 0, heir: true}, {id: 1, mail: 'D', n: 0, heir: true});
	}
}

testOn(serverEngines, 'the tables, a model and the records in memory agree after every step', async (t, fixture) => {
	const {db: other, pick} = fixture;
	const second = fixture.isPostgres ? undefined : await scratchDatabase(fixture.engine);
	t.teardown(() => second?.drop());
	const schemas = pick(['public', 'north'], [new URL(fixture.url).pathname.slice(1), second?.name ?? '']);
	const model = new Model();
	await makeTables(fixture, schemas, model);
	const db = await fixture.open({schemas, pool: {max: 2}});
	const sorted = (rows: Row[]) => rows.map(row => JSON.stringify(rowOf(row))).sort();
	const outcomes = new Set<string>();
	for (const [at, next] of fc.sample(step, {seed, numRuns: 160}).entries()) {
		const before = {tables: structuredClone(model.tables), held: model.held.map(held => ({...held}))};
		const name = `step ${at}: ${JSON.stringify(next)}`;
		if (next.kind === 'retype') {
			model.isText = !model.isText;
			const type = model.isText ? 'varchar(9)' : 'integer';
			for (const schema of schemas)
				await other.exec(
					`ALTER TABLE ${schema}.box ${pick(`ALTER n TYPE ${type} USING n::${type}`, `MODIFY n ${type}`)}`,
				);
			for (const row of model.tables.flat()) row.n = model.value(row.n);
		} else {
			let isRefused = false;
			const work = () => act(db, model, next, () => (isRefused = true));
			const enclosed = async () => {
				if (next.tenant) await db.exec(pick('SET LOCAL search_path = north, extras', `USE ${schemas[1]}`));
				await work();
				if (next.way === 'rolled back') throw new RelvarError('undo');
			};

			const isAlone = next.way === 'alone' && !next.tenant;
			const error = await (isAlone ? work() : db.transaction(enclosed, {retries: 1})).catch((caught: Error) => caught);
			const wanted = isRefused ? /UNIQUE_VIOLATION|STALE_RECORD/ : next.way === 'rolled back' ? /RELVAR/ : /none/;
			t.regex((error as RelvarError | undefined)?.code ?? String(error ?? 'none'), wanted, `${name} ${error?.stack}`);
			outcomes.add(`${next.kind} ${isRefused}`);
			if (error) Object.assign(model, before);
			// An edit whose write is undone stays pending, so the record is put aside.
			if (error) model.held = model.held.filter(({record}) => record.changed().length === 0);
		}

		for (const [tenant, schema] of schemas.entries()) {
			const rows = (await other.query(`SELECT * FROM ${schema}.box`)).map(row => row.toObject() as Row);
			t.deepEqual(sorted(rows), sorted(model.tables[tenant]), name);
		}

		// A record that a rollback has restored may have caught up with the type.
		const loosely = (row: Row) => ({...row, n: String(row.n)});
		for (const {record, shows} of model.held) t.deepEqual(loosely(record.toObject() as Row), loosely(shows), name);
	}

	t.true(outcomes.size >= 15, [...outcomes].join());
});
