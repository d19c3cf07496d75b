import {execFile} from 'node:child_process';
import {pathToFileURL} from 'node:url';
import {promisify} from 'node:util';
import fc from 'fast-check';
import {UsageError, gt, not, oneOf, or, sql} from '../../source/index.js';
import {quoteIdentifier} from '../../source/sql/index.js';
import {everyEngine, testOn} from '../helpers/engines.js';
import {built, nodeFlags} from '../helpers/programs.js';
import {seed} from '../types/helpers.js';
import {collect} from './support.js';

const schema = `CREATE TABLE maker (id integer PRIMARY KEY, name varchar(20));
	CREATE TABLE candy (id integer PRIMARY KEY, name varchar(20), maker_id integer, FOREIGN KEY (maker_id) REFERENCES maker (id));
	CREATE INDEX by_maker ON candy (maker_id);
	INSERT INTO maker VALUES (1, 'Acme'), (2, 'Zoë');
	INSERT INTO candy VALUES (1, 'Fizz', 1), (2, 'Crème', 2), (3, NULL, 1), (4, 'Fizz', NULL), (5, 'id', 2)`;

testOn(everyEngine, 'a query gives the same from a kept plan as from one of its own', async (t, {db, sent}) => {
	await db.exec(schema);
	const id = fc.integer({min: 0, max: 6});
	const name = fc.constantFrom('Fizz', 'Crème', null);
	const filter = fc.oneof(
		id.map(own => [{id: gt(own)}]),
		name.map(own => [{name: own}]),
		fc.array(fc.option(id), {maxLength: 3}).map(list => [{maker_id: list}]),
		fc.tuple(id, name).map(([a, b]) => [or({id: a}, not({name: b}))]),
		id.map(own => ['id <> $1', own]),
		id.map(own => [sql`id < ${own}`]),
		id.map(own => [{maker_id: oneOf(db.from('maker').where({id: own}).select('id'))}]),
	);
	const shapes = fc.record({
		filters: fc.array(filter, {maxLength: 2}),
		selection: fc.constantFrom(undefined, ['id', 'name'], ['name', 'id'], ['id']),
		order: fc.constantFrom(['id'], ['id', 'asc'], ['id', 'desc']),
		limit: fc.constantFrom(undefined, 0, 1, 2),
		links: fc.constantFrom([], [], ['maker'], ['maker.candy']),
		asRows: fc.boolean(),
	});
	for (const {filters, selection, order, limit, links, asRows} of fc.sample(shapes, {seed, numRuns: 250})) {
		let query = db.from('candy').orderBy(...order);
		for (const own of filters) query = query.where(...own);
		if (selection) query = query.select(...selection);
		if (limit !== undefined) query = query.limit(limit);
		if (links.length > 0) query = query.with(...links);
		const plain = record => record.toObject({links: true});
		sent.length = 0;
		const found = asRows ? await query.rows() : (await query.fetch()).map(plain);
		// Neither of these has a plan that is kept.
		t.is(sent[0], query.toSql().text);
		t.is(JSON.stringify(found), JSON.stringify((await collect(query.stream())).map(plain)));
	}
});

testOn(everyEngine, 'a mistake is still refused after a query that looks like it has run', async (t, {db}) => {
	await db.exec(schema);
	const candy = db.from('candy');
	await Promise.all([candy.limit(2).rows(), candy.orderBy('id').rows(), candy.select('id', 'name').rows()]);
	for (const query of [
		candy.limit('2'),
		candy.limit(2n),
		candy.limit(undefined),
		candy.orderBy('id', ['asc']),
		candy.orderBy('id', null),
	])
		await t.throwsAsync(query.rows(), {instanceOf: UsageError});
	await t.throwsAsync(candy.select('id4:name').rows(), {message: /no column/});
});

testOn(everyEngine, "a column's name is only data, whether code may be made of strings or not", async (t, {url}) => {
	const names = ['"});process.exit(3);({"', "'\\", '`${0}`', '__proto__', 'constructor', '*/\n\u2028//', '7', 'at'];
	const columns = names.map(name => quoteIdentifier(name, url.startsWith('mysql') ? 'mysql' : 'postgres'));
	const script = `CREATE TABLE odd (id integer PRIMARY KEY, ${columns.map(name => `${name} integer`)});
		CREATE TABLE child (id integer PRIMARY KEY, odd_id integer, FOREIGN KEY (odd_id) REFERENCES odd (id));
		INSERT INTO odd VALUES (0, ${names.map((_, at) => at + 1)}); INSERT INTO child VALUES (1, 0)`;
	const code = `import {open} from '${pathToFileURL(built('source/index.ts'))}';
		const db = await open(process.argv[1]);
		await db.exec(process.argv[2]);
		const odd = db.from('odd');
		const found = [(await odd.rows())[0], (await odd.get(0)).toObject(), (await db.from('child').with('odd').limit(1).rows())[0].odd];
		await db.exec('DROP TABLE child; DROP TABLE odd');
		await db.close();
		console.log(JSON.stringify(found));`;
	const expected = Object.fromEntries(['id', ...names].map((name, at) => [name, at]));
	for (const flags of [[], ['--disallow-code-generation-from-strings']]) {
		const args = [...nodeFlags, ...flags, '--input-type=module', '-e', code, url || 'pglite:', script];
		const {stdout} = await promisify(execFile)(process.execPath, args);
		t.is(stdout.trim(), JSON.stringify([expected, expected, expected]));
	}
});
