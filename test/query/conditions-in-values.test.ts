import {ValueError, and, contains, gt, has, ne, nested, not, oneOf, sql, types} from '../../source/index.js';
import {type Fixture, everyEngine, postgresEngines, testOn} from '../helpers/engines.js';

/** Each part of a statement, with what its refusal says. */
const partsOf = ({db}: Fixture): [unknown, RegExp][] => [
	[gt(500), /a condition such as gt\(\)/],
	[oneOf([900]), /a condition such as gt\(\)/],
	[not(900), /a condition such as gt\(\)/],
	[and(), /a condition such as gt\(\)/],
	[has(), /a condition such as gt\(\)/],
	[sql`900`, /fragment cannot be inside a value/],
	[db.from('kiln').select('id'), /a query cannot be inside a value/],
	[nested({}), /nested\(\) is the value of a link/],
];

/** Every call that takes a value for a column. */
const callsOf = ({db}: Fixture, name: string, value: unknown) => ({
	equals: () =>
		db
			.from('kiln')
			.where({[name]: value})
			.count(),
	ne: () =>
		db
			.from('kiln')
			.where({[name]: ne(value)})
			.delete(),
	oneOf: () =>
		db
			.from('kiln')
			.where({[name]: not(oneOf([value]))})
			.delete(),
	update: () =>
		db
			.from('kiln')
			.where({id: 1})
			.update({[name]: value}),
	create: () => db.create('kiln', {id: 2, [name]: value}),
	set: async () => (await db.from('kiln').get(1))!.set(name, value),
});

testOn(everyEngine, 'a condition, a fragment or a query is refused at any depth of JSON', async (t, fixture) => {
	const {db, pick} = fixture;
	await db.exec(`CREATE TABLE kiln (id integer PRIMARY KEY, settings ${pick('jsonb', 'json')});
		INSERT INTO kiln VALUES (1, '{"heat": 900}')`);
	for (const [part, message] of partsOf(fixture)) {
		for (const value of [{heat: part}, [part], {zones: [{heat: part}]}, {heat: {toJSON: () => part}}]) {
			const calls = {
				...callsOf(fixture, 'settings', value),
				contains: () =>
					db
						.from('kiln')
						.where({settings: not(contains(value))})
						.delete(),
			};
			for (const [title, call] of Object.entries(calls))
				await t.throwsAsync(async () => call(), {instanceOf: ValueError, message}, title);
		}

		await t.throwsAsync(
			db
				.from('kiln')
				.where({settings: not(contains(part))})
				.delete(),
			{message},
		);
	}

	const deep = db.from('kiln').where({settings: {zones: [{heat: gt(1)}]}});
	await t.throwsAsync(deep.count(), {message: /kiln\.settings\.zones\[0]\.heat/});
	await t.throwsAsync(db.exec(sql`UPDATE kiln SET settings = ${{heat: gt(1)}}`), {message: /a condition such as/});
	t.deepEqual(await db.from('kiln').rows(), [{id: 1, settings: {heat: 900}}]);
});

testOn(postgresEngines, 'they are refused inside arrays, hstore, composites and ranges', async (t, fixture) => {
	const {db} = fixture;
	await db.exec(`CREATE EXTENSION IF NOT EXISTS hstore;
		CREATE TYPE stage AS (name text, terms text[], operands integer[]);
		CREATE TYPE firing AS (stage stage, labels hstore, notes jsonb);
		CREATE TABLE kiln (id integer PRIMARY KEY, heats integer[], logs jsonb[], labels hstore, firing firing,
			stages stage[], span int4range);
		INSERT INTO kiln (id, heats) VALUES (1, '{900}')`);
	const before = await db.from('kiln').rows();
	for (const [part, message] of partsOf(fixture)) {
		const values: [string, unknown][] = [
			['heats', [1, part]],
			['logs', [{heat: part}]],
			['labels', {heat: part}],
			['labels', new Map([['heat', part]])],
			['firing', {stage: part}],
			['firing', {labels: part}],
			['firing', {notes: [part]}],
			['stages', [part]],
			['span', {lower: part}],
		];
		for (const [name, value] of values) {
			for (const [title, call] of Object.entries(callsOf(fixture, name, value)))
				await t.throwsAsync(async () => call(), {instanceOf: ValueError, message}, `${name} ${title}`);
		}

		for (const name of ['heats', 'logs', 'labels', 'stages', 'span'])
			await t.throwsAsync(
				db
					.from('kiln')
					.where({[name]: not(contains(part))})
					.delete(),
				{message},
				name,
			);
	}

	t.deepEqual(await db.from('kiln').rows(), before);
});

testOn(everyEngine, 'they never reach the encode of a custom type', async (t, fixture) => {
	await fixture.db.exec(`CREATE TABLE kiln (id integer PRIMARY KEY, settings text); INSERT INTO kiln VALUES (1, '{}')`);
	const text = types.custom<unknown>({
		decode: stored => JSON.parse(stored),
		encode: value => JSON.stringify(value, (key, member) => (key === 'self' ? undefined : member)),
	});
	const db = await fixture.open({types: {text}});
	for (const [part, message] of partsOf(fixture)) {
		for (const [title, call] of Object.entries(callsOf({...fixture, db}, 'settings', {zones: [{heat: part}]})))
			await t.throwsAsync(async () => call(), {instanceOf: ValueError, message}, title);
	}

	const circular: Record<string, unknown> = {};
	circular.self = circular;
	t.is(await db.from('kiln').where({settings: circular}).count(), 1);
});
