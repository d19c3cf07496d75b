import {scratchDatabase} from '../helpers/servers.js';
import {compareTypes, generateTypes} from '../../source/generate/index.js';
import {type Database, SchemaError, UsageError} from '../../source/index.js';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';

const schemaIn = (text: string) => JSON.parse(/= (\{"format[^]*);\n$/.exec(text)[1]);

async function shop(db: Database, {serial}: Fixture, order = [0, 1]) {
	const tables = [
		`CREATE TABLE maker (id ${serial}, full_name varchar(20) NOT NULL, born date)`,
		`CREATE TABLE candy (id ${serial}, weight integer, maker_id integer)`,
	];
	for (const index of order) await db.exec(tables[index]);
	await db.exec('ALTER TABLE candy ADD CONSTRAINT made_by FOREIGN KEY (maker_id) REFERENCES maker (id)');
	return generateTypes(db);
}

testOn(serverEngines, 'the same schema in another database gives the same module', async (t, fixture) => {
	const other = await scratchDatabase(fixture.engine);
	const db = await fixture.open({}, other.url);
	t.is(await shop(db, fixture, [1, 0]), await shop(fixture.db, fixture));
	await db.close();
	await other.drop();
});

testOn(serverEngines, 'additions are differences, but break no program', async (t, fixture) => {
	const {db} = fixture;
	const text = await shop(db, fixture);
	await db.exec('CREATE TABLE _migration (name varchar(9))');
	t.deepEqual(compareTypes(text, db), []);
	await db.exec('CREATE TABLE shelf (n integer); ALTER TABLE candy ADD colour text');
	t.deepEqual(compareTypes(text.replaceAll('\n', '\r\n'), db), [
		'The column candy.colour is new.',
		'The relation shelf is new.',
	]);
	await t.notThrowsAsync(fixture.open({expect: schemaIn(text)}));
});

testOn(serverEngines, 'expect names everything that was lost or changed', async (t, fixture) => {
	const {db, pick} = fixture;
	await db.exec('CREATE TABLE shelf (n integer)');
	const expect = schemaIn(await shop(db, fixture));
	await db.exec(`
		DROP TABLE shelf;
		ALTER TABLE maker DROP born;
		ALTER TABLE maker ADD city varchar(9) NOT NULL;
		ALTER TABLE maker ${pick('ALTER full_name DROP NOT NULL', 'MODIFY full_name varchar(20)')};
		ALTER TABLE candy ${pick('ALTER weight TYPE text', 'MODIFY weight text')};
		ALTER TABLE candy DROP CONSTRAINT made_by`);
	const {message} = await t.throwsAsync(fixture.open({expect}), {instanceOf: SchemaError});
	t.deepEqual(message.split('\n- ').slice(1), [
		`The column candy.weight was ${pick('integer', 'int')}, and is now text.`,
		'The link candy.made_by is missing, or has become ambiguous.',
		'The link candy.maker is missing, or has become ambiguous.',
		'The column maker.full_name read as string, and now reads as string | null.',
		'The column maker.born is missing.',
		'The column maker.city is new, and every insert must set it.',
		'The link maker.candy is missing, or has become ambiguous.',
		'The link maker.made_by is missing, or has become ambiguous.',
		'The relation shelf is missing.',
	]);
});

testOn(serverEngines, 'expect notices a naming that the types were not made for', async (t, fixture) => {
	await shop(fixture.db, fixture);
	const expect = schemaIn(generateTypes(await fixture.open({naming: 'camel'})));
	await t.notThrowsAsync(fixture.open({expect, naming: 'camel'}));
	await t.throwsAsync(fixture.open({expect}), {instanceOf: SchemaError, message: /maker\.fullName is missing/});
	await t.throwsAsync(fixture.open({expect: {}}), {instanceOf: UsageError, message: /"expect"/});
});

testOn(['postgres'], 'comments become doc comments, and a new label is a change', async (t, {db, open}) => {
	await db.exec(`
		CREATE TYPE mood AS ENUM ('sweet');
		CREATE TABLE candy (mood mood NOT NULL);
		COMMENT ON TABLE candy IS 'For sale.';
		COMMENT ON COLUMN candy.mood IS 'How it tastes.'`);
	const text = generateTypes(db);
	t.true(
		text.includes(
			'/** For sale. */\nexport interface CandyTable {\n\tread: {\n\t\t/** How it tastes. */\n\t\tmood: Mood;',
		),
	);
	await db.exec("ALTER TYPE mood ADD VALUE 'sour'");
	await t.throwsAsync(open({expect: schemaIn(text)}), {
		message: /candy\.mood read as "sweet", and now reads as "sweet" \| "sour"/,
	});
	t.regex(compareTypes('export {};', db)[0], /cannot be compared/);
});
