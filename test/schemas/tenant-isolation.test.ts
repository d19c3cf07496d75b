import {DatabaseError, SchemaError, type Session, sql} from '../../source/index.js';
import {type Fixture, everyEngine, postgresEngines, testOn} from '../helpers/engines.js';
import {collect, one} from '../query/support.js';

/** `public` holds an extension, and so is on each tenant's path. It also holds a table that the tenant lacks. */
async function halfRolledOut({db, open}: Fixture) {
	await db.exec(`CREATE EXTENSION citext; CREATE TABLE note (id serial PRIMARY KEY); INSERT INTO note DEFAULT VALUES;
		CREATE INDEX note_order ON note (id); CREATE SCHEMA north CREATE TABLE other (id integer PRIMARY KEY, name citext);
		INSERT INTO north.other VALUES (1, 'Otter')`);
	return (await open({schemas: ['public']})).inSchema('north');
}

const missing = {instanceOf: DatabaseError, message: /"north\.note\w*" does not exist/};

testOn(postgresEngines, "a tenant's SQL never reaches a table beside the extensions", async (t, fixture) => {
	const north = await halfRolledOut(fixture);
	const reaching: ((own: Session) => Promise<unknown>)[] = [
		...[
			'DELETE FROM note',
			'UPDATE "note" SET id = 2',
			'WITH gone AS (DELETE FROM note RETURNING id) SELECT * FROM gone',
			'SELECT 1; INSERT INTO note DEFAULT VALUES',
			'TRUNCATE other, note',
			'ALTER TABLE IF EXISTS ONLY note ADD extra text',
			'DROP TABLE IF EXISTS note',
			'DROP INDEX note_order',
			'CREATE INDEX ON note (id)',
			'CREATE VIEW notes AS SELECT * FROM note',
			'CREATE TABLE heir () INHERITS (note)',
			'CREATE TABLE note (id integer); DROP TABLE note; DELETE FROM note',
			"SELECT nextval('note_id_seq')",
			'DO $$ BEGIN DELETE FROM note; END $$',
			'DO $$ BEGIN IF EXISTS (SELECT FROM other) THEN TRUNCATE other, note; END IF; END $$',
			"DO $$ BEGIN EXECUTE 'DELETE FROM note'; END $$",
			'DO $$ BEGIN IF EXISTS (SELECT FROM note) THEN NULL; END IF; END $$',
			'EXPLAIN ANALYZE DELETE FROM note',
			'WITH note AS (SELECT 1) DELETE FROM note',
			'CREATE TABLE note AS SELECT * FROM note',
			'CREATE TABLE twin (name text, LIKE note)',
			'SELECT 1 UNION ALL TABLE note',
			'GRANT SELECT ON other, note TO PUBLIC',
			'LOCK note',
			"COMMENT ON COLUMN note.id IS 'a'",
			"COMMENT ON CONSTRAINT note_pkey ON note IS 'a'",
			'CREATE STATISTICS spread ON (id + 1) FROM note',
			'DELETE FROM U&"n\\006Fte"',
			"SELECT setval(pg_get_serial_sequence('note', 'id'), 9)",
		].map(text => (own: Session) => own.exec(text)),
		own => own.query('SELECT * FROM other JOIN note USING (id) WHERE id = $1', 1),
		own => collect(own.prepare('SELECT * FROM note').stream()),
		own =>
			own
				.from('other')
				.where(sql`id IN (SELECT id FROM note)`)
				.delete(),
		own => own.update(own.ref('other', 1).set('name', sql`(SELECT max(id)::text FROM note)`)),
		own => own.update([1, 2].map(id => own.ref('other', id).set('name', sql`(SELECT max(id)::text FROM note)`))),
	];
	for (const call of reaching) {
		await t.throwsAsync(call(north), missing, String(call));
		await t.throwsAsync(north.transaction(call), missing, String(call));
	}

	await fixture.db.exec('CREATE TABLE note_since (id integer)');
	await t.throwsAsync(north.exec('DELETE FROM note_since'), missing);
	t.deepEqual(await fixture.db.from('note').rows(), [{id: 1}]);
});

testOn(
	postgresEngines,
	'a tenant still has the extensions, shared names, and tables that it makes',
	async (t, fixture) => {
		const north = await halfRolledOut(fixture);
		t.is(await one(north, "SELECT id FROM other WHERE name = 'OTTER'::citext"), 1);
		t.is(await one(north, 'WITH note AS (SELECT id + 1 AS id FROM public.note) SELECT id FROM note'), 2);
		await north.exec('ALTER TABLE other ADD note text; COMMENT ON COLUMN other.note IS NULL');
		await north.exec(`CREATE TRIGGER kept BEFORE UPDATE OF note ON other FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
			CREATE VIEW pairs AS SELECT DISTINCT ON (note) id FROM other JOIN (SELECT 'a' AS k) AS own ON note = k;
			DO $$ DECLARE note date; BEGIN SELECT now() INTO note; PERFORM extract(year FROM note); END $$;
			DO $$ BEGIN PERFORM * FROM (WITH note AS (SELECT 1) SELECT * FROM note) AS own; END $$`);
		await north.transaction(tx => tx.exec('CREATE TEMP TABLE note (id integer) ON COMMIT DROP; DELETE FROM note'));
		await north.exec(`CREATE TABLE note (id serial PRIMARY KEY); -- A comment must not swallow what follows.
		CREATE INDEX note_order ON note (id); INSERT INTO note VALUES (7)`);
		t.deepEqual([await one(north, 'SELECT id FROM note'), await one(fixture.db, 'SELECT id FROM note')], [7, 1]);
		await fixture.db.exec('DROP TABLE north.note');
		await t.throwsAsync(north.exec('DELETE FROM note'), missing);
	},
);

testOn(postgresEngines, 'deferred triggers find the tables of their own schema at COMMIT', async (t, {db}) => {
	const schemas = ['public', 'north', 'south'];
	await db.exec(
		`CREATE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO audit VALUES (NEW.id); RETURN NULL; END'`,
	);
	for (const schema of schemas) {
		await db.exec(`CREATE SCHEMA IF NOT EXISTS ${schema}; CREATE TABLE ${schema}.audit (id integer); CREATE TABLE ${schema}.note (id integer PRIMARY KEY);
			CREATE CONSTRAINT TRIGGER logged AFTER INSERT ON ${schema}.note DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION log()`);
	}

	const [north, south] = [await db.inSchema('north'), await db.inSchema('south')];
	await north.transaction(() => north.create('note', {id: 1}).then(() => db.ping()));
	await db.transaction(() => db.create('note', {id: 2}).then(() => north.from('note').count()));
	await db.transaction(() => south.exec('INSERT INTO note VALUES (3); SELECT 1'));
	await south.transaction(() => Promise.all([north, db, south].map((own, n) => own.create('note', {id: 4 + n}))));
	t.deepEqual(await Promise.all(schemas.map(schema => db.from(`${schema}.audit`).orderBy('id').pluck('id'))), [
		[2, 5],
		[1, 4],
		[3, 6],
	]);
});

testOn(everyEngine, 'a name that cannot be a tenant is a SchemaError', async (t, {db, isPostgres}) => {
	if (isPostgres) await db.exec('CREATE SCHEMA "$user"');
	for (const name of ['$user', 'shop😀']) await t.throwsAsync(db.inSchema(name), {instanceOf: SchemaError});
});

testOn(postgresEngines, 'a tenant may make a namesake of a shared table that refers to itself', async (t, fixture) => {
	const north = await halfRolledOut(fixture);
	await north.exec("CREATE FUNCTION notes() RETURNS TABLE (note integer) LANGUAGE sql AS 'SELECT 1'");
	await north.exec('CREATE RECURSIVE VIEW note (id) AS SELECT 2 UNION SELECT id FROM note');
	t.deepEqual(await north.from('note').rows(), [{id: 2}]);
	await north.exec('DROP VIEW note; CREATE TABLE note (id integer PRIMARY KEY, parent integer REFERENCES note)');
	await t.throwsAsync(north.exec('INSERT INTO note VALUES (2, 1)'), {code: 'FOREIGN_KEY_VIOLATION'});
});
