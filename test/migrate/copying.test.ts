import {ForeignKeyViolationError} from '../../source/index.js';
import {ensure} from '../../source/migrate/index.js';
import {urlWithOnly} from '../helpers/accounts.js';
import {mysqlEngines, testOn} from '../helpers/engines.js';
import {available, scratchDatabase} from '../helpers/servers.js';

const awkward = [
	"varchar(9) DEFAULT 'hi 🐝'",
	"varchar(9) NOT NULL DEFAULT 'why?'",
	"varchar(9) NOT NULL DEFAULT 'a\\\\''é'",
	"varchar(9) CHARACTER SET utf16 COLLATE utf16_bin NOT NULL DEFAULT '🐝'",
	"varchar(9) DEFAULT ('none')",
	"varchar(9) DEFAULT ('it''s \\\\é')",
	"varchar(9) DEFAULT (CONCAT('é', '''', 1 + 1))",
	"text DEFAULT ('é')",
	"json DEFAULT ('[]')",
	"json DEFAULT (JSON_OBJECT('a', 1))",
	"varbinary(8) DEFAULT ''",
	"varbinary(8) NOT NULL DEFAULT x'ff0041'",
	"binary(3) DEFAULT 'a'",
	"bit(4) DEFAULT b'101'",
	"enum('plain', 'bee 🐝', 'what?') NOT NULL DEFAULT 'bee 🐝'",
	"set('🐝', 'b') DEFAULT '🐝,b'",
	"datetime(3) DEFAULT '2001-02-03 04:05:06.789'",
	'decimal(5, 2) DEFAULT -1.5',
];

for (const origin of available(mysqlEngines)) {
	testOn(
		mysqlEngines,
		`defaults and labels that the catalog of ${origin} mangles are copied whole`,
		async (t, {db, open}) => {
			const scratch = await scratchDatabase(origin);
			t.teardown(() => scratch.drop());
			const source = await open({}, scratch.url);
			await source.exec(
				`CREATE TABLE t (id int PRIMARY KEY, ${awkward.map((type, n) => `c${n} ${type}`)}) COLLATE utf8mb4_bin`,
			);
			t.deepEqual((await ensure(db, source.relations())).differences, []);
			t.deepEqual(await ensure(db, source.relations()), {statements: [], differences: []});
			for (const each of [source, db]) await each.exec('INSERT INTO t (id) VALUES (1)');
			const rows = await source.from('t').rows();
			t.like(rows[0], {c0: 'hi 🐝', c11: Buffer.from([255, 0, 65]), c14: 'bee 🐝'});
			t.deepEqual(await db.from('t').rows(), rows);
		},
	);
}

testOn(mysqlEngines, 'what the server will not show is reported', async (t, fixture) => {
	await fixture.db.exec("CREATE TABLE t (face enum('a', '🐝'), word varchar(9) DEFAULT '🐝')");
	const blind = await fixture.open({}, await urlWithOnly(t, fixture, 'INSERT'));
	const {differences} = await ensure(fixture.db, [{...blind.relation('t'), name: 'twin'}]);
	t.deepEqual(
		differences.map(text => text.split(' as ')[0]),
		['twin.face is made with its labels', 'twin.word is made with its default'],
	);
});

for (const origin of available(mysqlEngines)) {
	testOn(
		['postgres'],
		`what refers to an unsigned AUTO_INCREMENT key of ${origin} is copied`,
		async (t, {db, open}) => {
			const scratch = await scratchDatabase(origin);
			t.teardown(() => scratch.drop());
			const source = await open({}, scratch.url);
			await source.exec(`CREATE TABLE hive (id bigint unsigned AUTO_INCREMENT PRIMARY KEY, bees bigint unsigned, name varchar(9) DEFAULT ('é'));
			CREATE TABLE roof (id bigint unsigned PRIMARY KEY, FOREIGN KEY (id) REFERENCES hive (id));
			CREATE TABLE tile (roof_id bigint unsigned, FOREIGN KEY (roof_id) REFERENCES roof (id))`);
			t.deepEqual((await ensure(db, source.relations())).differences, []);
			t.deepEqual(await ensure(db, source.relations()), {statements: [], differences: []});
			const [hive] = await db.insert(db.new('hive', {bees: 2n ** 64n - 1n}));
			t.is(hive.get('name'), 'é');
			await t.throwsAsync(db.exec('INSERT INTO tile VALUES (1)'), {instanceOf: ForeignKeyViolationError});
		},
	);
}

if (available(mysqlEngines).length === 2) {
	testOn(
		mysqlEngines,
		'a type or a collation that only the other server has gives way',
		async (t, {db, open, engine}) => {
			const scratch = await scratchDatabase(engine === 'mysql' ? 'mariadb' : 'mysql');
			t.teardown(() => scratch.drop());
			const source = await open({}, scratch.url);
			const [id, collation] =
				engine === 'mysql' ? ['uuid', 'utf8mb4_nopad_bin'] : ['char(36) COLLATE ascii_bin', 'utf8mb4_ja_0900_as_cs_ks'];
			await source.exec(`CREATE TABLE t (id ${id} PRIMARY KEY, word varchar(9) COLLATE ${collation});
			INSERT INTO t VALUES (UUID(), 'a'), (UUID(), 'A')`);
			const {differences} = await ensure(db, source.relations());
			t.deepEqual(differences, [
				`t.word is made with the collation utf8mb4_bin, since this server lacks ${collation}.`,
			]);
			await db.copy('t', await source.from('t').fetch());
			t.deepEqual(await db.from('t').where({word: 'a'}).rows(), await source.from('t').where({word: 'a'}).rows());
		},
	);
}
