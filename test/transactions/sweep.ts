// Interrupts every kind of write at each step on the wire, after each kind of schema change, and holds the server's rows
// to one rule: a call that resolves is stored once, and one that rejects is not stored, unless it is a CommitUnknownError.
import type {ExecutionContext} from 'ava';
import fc from 'fast-check';
import {CommitUnknownError, ConnectionError, type Session, nested, sql} from '../../source/index.js';
import type {PoolExecutor} from '../../source/session/index.js';
import type {Fixture} from '../helpers/engines.js';
import type {Proxy} from '../helpers/proxy.js';
import {collect} from '../query/support.js';
import {failure, proxied, range} from '../write/support.js';

interface Write {
	/** What it adds to the sum of `n` over the rows with its tag. Two rows with `n = 1` are there at first, with these ids. */
	adds: number;
	run(db: Session, tag: string, ids: number[]): Promise<unknown>;
	lackedBy?: string[];
}

const rows = (tag: string, count: number) => range(count).map(() => ({tag, n: 1}));
const increment = {n: sql`n + 1`};
const inserting = 'INSERT INTO job (tag, n) VALUES ($1, 1)';
const literally = (tag: string) => inserting.replace('$1', `'${tag}'`);
const returning = (db: Session) => db.prepare(`${inserting} RETURNING &job.*`, {relations: {job: 'job'}});
const mysqls = ['mysql', 'mariadb'];

const writes: Record<string, Write> = {
	'insert one': {adds: 1, run: (db, tag) => db.create('job', {tag, n: 1})},
	'insert three': {adds: 3, run: (db, tag) => db.create('job', rows(tag, 3))},
	'insert or skip': {adds: 2, run: (db, tag) => db.create('job', rows(tag, 2), {onConflict: 'ignore'})},
	'insert with a parent': {adds: 1, run: (db, tag) => db.create('job', {tag, n: 1, crew: nested({name: tag})})},
	'update one': {adds: 1, run: (db, _, [id]) => db.update(db.ref('job', id).set('n', 2))},
	'update by SQL': {adds: 1, run: (db, _, [id]) => db.update(db.ref('job', id).set('n', increment.n))},
	'update two': {adds: 2, run: (db, _, ids) => db.update(ids.map(id => db.ref('job', id).set('n', 2)))},
	upsert: {adds: 1, run: (db, tag, [id]) => db.upsert(db.new('job', {id, tag, n: 2}))},
	delete: {adds: -2, run: (db, _, ids) => db.delete(ids.map(id => db.ref('job', id)))},
	'update a set': {adds: 2, run: (db, tag) => db.from('job').where({tag}).update(increment)},
	claim: {
		adds: 1,
		run: (db, tag) => db.from('job').where({tag}).orderBy('id').limit(1).lock().update(increment, {returning: true}),
	},
	'delete a set': {adds: -2, run: (db, tag) => db.from('job').where({tag}).delete({returning: true})},
	copy: {adds: 2, run: (db, tag) => db.copy('job', rows(tag, 2))},
	'plain SQL': {adds: 1, run: (db, tag) => db.exec(inserting, tag)},
	script: {adds: 2, run: (db, tag) => db.exec(`${literally(tag)}; ${literally(tag)}`)},
	'script with DDL': {adds: 1, run: (db, tag) => db.exec(`${literally(tag)}; DROP TABLE IF EXISTS absent`)},
	prepared: {adds: 1, run: (db, tag) => returning(db).fetch(tag), lackedBy: ['mysql']},
	stream: {adds: 1, run: (db, tag) => collect(returning(db).stream(tag)), lackedBy: ['mysql']},
	function: {adds: 1, run: (db, tag) => db.call('add_job', [tag])},
	'function as a query': {adds: 1, run: (db, tag) => db.from('add_jobs', [tag]).rows(), lackedBy: mysqls},
	procedure: {adds: 1, run: (db, tag) => db.call('book_job', [tag])},
	transaction: {
		adds: 2,
		run: (db, tag) =>
			db.transaction(tx => tx.exec(inserting, tag).then(() => tx.create('job', {tag, n: 1})), {retries: 2}),
	},
	savepoint: {
		adds: 1,
		run: (db, tag) => db.transaction(tx => tx.transaction(inner => inner.create('job', {tag, n: 1})), {retries: 2}),
	},
};

export const changes = {
	'no change': () => undefined,
	'a wider varchar': ({pick}: Fixture) => pick('ALTER note TYPE varchar(40)', 'MODIFY note varchar(40)'),
	'another type': ({pick}: Fixture) => pick('ALTER spare TYPE text', 'MODIFY spare text'),
	'a dropped column': () => 'DROP COLUMN spare',
	'a new column': () => 'ADD later integer',
};

function schemaOf({serial, pick}: Fixture): string {
	const adding = 'INSERT INTO job (tag, n) VALUES (wanted, 1)';
	return `CREATE TABLE crew (id ${serial}, name varchar(20));
		CREATE TABLE job (id ${serial}, tag varchar(20), n integer, note varchar(20), spare integer, crew_id integer,
			FOREIGN KEY (crew_id) REFERENCES crew (id));
		CREATE INDEX job_tag ON job (tag);
		${pick(
			`CREATE FUNCTION add_job(wanted text) RETURNS job LANGUAGE sql AS '${adding} RETURNING *';
			CREATE FUNCTION add_jobs(wanted text) RETURNS SETOF job LANGUAGE sql AS '${adding} RETURNING *';
			CREATE PROCEDURE book_job(wanted text, OUT done integer) LANGUAGE sql AS '${adding} RETURNING 1'`,
			`CREATE FUNCTION add_job(wanted text) RETURNS integer DETERMINISTIC BEGIN ${adding}; RETURN 1; END;
			CREATE PROCEDURE book_job(wanted text, OUT done integer) BEGIN ${adding}; SET done = 1; END`,
		)}`;
}

/** Each arms the proxy for the step that `isDue` picks. */
const faults: Record<string, (proxy: Proxy, isDue: (chunk: Buffer) => boolean, abort: () => void) => unknown> = {
	'cut before the request': (proxy, when) => proxy.inject({when, at: 'before-request', action: 'cut'}),
	'cut before the reply': (proxy, when) => proxy.inject({when, at: 'before-reply', action: 'cut'}),
	'aborted with the request': (proxy, when, abort) =>
		proxy.inject({when, at: 'before-request', action: 'stall'}).then(abort).then(proxy.resume),
	'aborted with the reply': (proxy, when, abort) =>
		proxy.inject({when, at: 'before-reply', action: 'stall'}).then(abort).then(proxy.resume),
};

/** Of all the steps and faults, `share` are tried, as the seed picks them. */
export async function sweep(
	t: ExecutionContext,
	fixture: Fixture,
	change: keyof typeof changes,
	{share, seed}: {share: number; seed: number},
): Promise<void> {
	const {db: owner, engine} = fixture;
	await owner.exec(schemaOf(fixture));
	const {db, proxy} = await proxied(t, fixture);
	const {main} = (db.context.executor as PoolExecutor).catalogs;
	const before = main.catalog;
	const alteration = changes[change](fixture);
	if (alteration) await owner.exec(`ALTER TABLE job ${alteration}`);
	const dice = fc.sample(fc.noBias(fc.nat(9999)), {seed, numRuns: 997});
	const reason = new Error('The client has gone.');
	const runs: {title: string; allowed: number[]}[] = [];

	/** Gives what went to the server at each step. */
	async function run(name: string, fault?: string, step?: number): Promise<string[]> {
		const {adds, run: write} = writes[name];
		const [tag, ids] = [String(runs.length), [-2 * runs.length - 1, -2 * runs.length - 2]];
		await owner.exec('INSERT INTO job (id, tag, n) VALUES ($1, $3, 1), ($2, $3, 1)', ...ids, tag);
		// Each run starts as a program that has yet to meet the change, which spares it an ALTER and an `open`.
		while (await failure(db.ping()));
		main.catalog = before;
		const controller = new AbortController();
		const sent: string[] = [];
		const isDue = (chunk: Buffer) => sent.push(chunk.toString('latin1')) - 1 === step;
		void faults[fault ?? 'cut before the reply'](proxy, isDue, () => controller.abort(reason));
		const error = await failure(write(fault?.startsWith('aborted') ? db.signal(controller.signal) : db, tag, ids));
		proxy.disarm();
		const title = `${name}, ${fault ? `${fault} of step ${step}` : 'undisturbed'}, gave ${error}`;
		const isExpected = error === reason || error instanceof ConnectionError || error instanceof CommitUnknownError;
		if (!fault) t.is(error, undefined, title);
		else if (!alteration && error) t.true(isExpected, title);
		runs.push({title, allowed: error instanceof CommitUnknownError ? [0, adds] : [error ? 0 : adds]});
		return sent;
	}

	let throws = 0;
	for (const name of Object.keys(writes).filter(own => !writes[own].lackedBy?.includes(engine))) {
		await run(name);
		const steps = await run(name);
		for (const [step, text] of steps.entries()) {
			// MySQL's catalog takes a dozen steps that are all alike to a write.
			const weight = text.includes('information_schema') ? 0.1 : 1;
			for (const fault of Object.keys(faults))
				if (dice[throws++ % dice.length] < share * weight * 10_000) await run(name, fault, step);
		}
	}

	await db.close();
	const sums = await owner.query('SELECT tag, sum(n) AS total FROM job GROUP BY tag');
	const added = new Map(sums.map(row => [Number(row.get('tag')), Number(row.get('total')) - 2]));
	const broken = runs.flatMap(({title, allowed}, at) =>
		allowed.includes(added.get(at) ?? -2) ? [] : `${title}, and added ${added.get(at) ?? -2}`,
	);
	t.deepEqual(broken, []);
	t.log(`${runs.length} runs`);
}
