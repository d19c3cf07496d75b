import {inspect} from 'node:util';
import {type ForeignKey, SchemaError, UsageError} from '../../source/index.js';
import {everyEngine, mysqlEngines, postgresEngines, serverEngines, testOn} from '../helpers/engines.js';
import {minimumVersion} from '../helpers/needs.js';

const postgres18 = await minimumVersion({postgres: '18'});
const brief = ({name, source, columns, target, targetColumns}: ForeignKey) =>
	`${name}: ${source.name}(${columns.join()}) -> ${target.name}(${targetColumns.join()})`;

testOn(
	everyEngine,
	'columns have their types, defaults, identity and comments',
	async (t, {db, serial, pick, engine}) => {
		await db.exec(
			pick(
				`CREATE TABLE t (id ${serial}, name varchar(20) NOT NULL DEFAULT 'it''s', n decimal(5, 2), twice integer GENERATED ALWAYS AS (n * 2) STORED);
			COMMENT ON TABLE t IS 'Sweets'; COMMENT ON COLUMN t.name IS 'Café'`,
				`CREATE TABLE t (id ${serial}, name varchar(20) NOT NULL DEFAULT 'it''s' COMMENT 'Café', n decimal(5, 2), twice integer AS (n * 2) STORED) COMMENT 'Sweets'`,
			),
		);
		const relation = db.relation('t');
		const none = {nullable: true, default: undefined, identity: undefined, generated: false, comment: undefined};
		const integer = pick('integer', engine === 'mysql' ? 'int' : 'int(11)');
		t.deepEqual(
			relation.columns.map(column => ({...column, type: column.type.name})),
			[
				{...none, name: 'id', type: integer, nullable: false, identity: 'by default'},
				{
					...none,
					name: 'name',
					type: pick('character varying(20)', 'varchar(20)'),
					nullable: false,
					default: pick("'it''s'::character varying", "'it''s'"),
					comment: 'Café',
				},
				{...none, name: 'n', type: pick('numeric(5,2)', 'decimal(5,2)')},
				{...none, name: 'twice', type: integer, generated: true},
			],
		);
		t.like(relation, {name: 't', kind: 'table', comment: 'Sweets', primaryKey: ['id']});
		t.is(relation.column('n'), relation.columns[2]);
		t.is(db.relation(`${relation.schema}.t`), relation);
		t.is(db.relation({schema: relation.schema, name: 't'}), relation);
		t.deepEqual(db.relations(), [relation]);
		t.regex(inspect(relation), /^Relation<\w+\.t> {\s+kind: 'table'/);
		t.throws(() => relation.column('nme'), {instanceOf: SchemaError, message: /Did you mean "name"/});
		t.throws(() => db.relation(5 as never), {instanceOf: UsageError});
	},
);

testOn(
	['postgres'],
	'a NOT NULL that does not hold for every row leaves its column nullable',
	{needs: postgres18},
	async (t, {db}) => {
		await db.exec('CREATE TABLE g (id integer, tags text[], grid integer[][])');
		await db.exec('ALTER TABLE g ADD NOT NULL id NOT VALID, ADD NOT NULL tags NO INHERIT, ADD NOT NULL grid');
		t.deepEqual(
			db.relation('g').columns.map(({nullable}) => nullable),
			[true, true, false],
		);
	},
);

testOn(postgresEngines, "a domain's NOT NULL and default are its column's", async (t, {db}) => {
	await db.exec(`
		CREATE DOMAIN qty AS integer NOT NULL DEFAULT 1; CREATE DOMAIN stock AS qty;
		CREATE TABLE t (id integer GENERATED ALWAYS AS IDENTITY, a stock, b qty DEFAULT 2); CREATE VIEW v AS SELECT a FROM t`);
	t.like(db.relation('t').columns, [{identity: 'always'}, {nullable: false, default: '1'}, {default: '2'}]);
	t.true(db.relation('v').column('a').nullable);
});

testOn(
	everyEngine,
	'every kind of relation is listed, and a keyless record cannot be updated',
	async (t, {db, pick, engine}) => {
		await db.exec(`
		CREATE TABLE keyless (n integer); INSERT INTO keyless VALUES (1); CREATE VIEW seen AS SELECT n FROM keyless;
		${engine === 'mysql' ? '' : 'CREATE SEQUENCE numbers;'}
		${pick(
			`CREATE TABLE whole (n integer) PARTITION BY LIST (n); CREATE TABLE part PARTITION OF whole DEFAULT;
			CREATE MATERIALIZED VIEW kept AS SELECT 1 AS n;
			CREATE FOREIGN DATA WRAPPER nothing; CREATE SERVER nowhere FOREIGN DATA WRAPPER nothing;
			CREATE FOREIGN TABLE far (n integer) SERVER nowhere`,
			'CREATE TABLE whole (n integer) PARTITION BY HASH (n) PARTITIONS 2',
		)}`);
		t.deepEqual(Object.fromEntries(db.relations().map(({name, kind}) => [name, kind])), {
			keyless: 'table',
			seen: 'view',
			whole: 'partitioned table',
			...pick({part: 'partition', kept: 'materialized view', far: 'foreign table'}, {}),
		});
		t.deepEqual(db.relation('keyless').primaryKey, []);
		const [record] = await db.from('keyless').fetch();
		await t.throwsAsync(db.update(record.set('n', 2)), {message: /keyless.*key/s});
	},
);

testOn(everyEngine, 'keys keep their order, and foreign keys go both ways', async (t, {db, pick}) => {
	await db.exec(`
		CREATE TABLE parent (a integer, b integer, c integer, d integer, PRIMARY KEY (b, a), CONSTRAINT dc UNIQUE (d, c));
		CREATE INDEX plain ON parent (c);
		${pick('CREATE UNIQUE INDEX ON parent (c) WHERE c > 0; CREATE UNIQUE INDEX ON parent ((c + d)); CREATE UNIQUE INDEX e ON parent (a) INCLUDE (c)', 'CREATE UNIQUE INDEX e ON parent (a)')};
		CREATE TABLE child (id integer PRIMARY KEY, x integer, y integer, boss integer,
			CONSTRAINT up FOREIGN KEY (y, x) REFERENCES parent (b, a), CONSTRAINT own FOREIGN KEY (boss) REFERENCES child (id))`);
	const [parent, child] = [db.relation('parent'), db.relation('child')];
	t.deepEqual(
		[parent.primaryKey, parent.uniqueKeys],
		[
			['b', 'a'],
			[['d', 'c'], ['a']],
		],
	);
	t.deepEqual(child.foreignKeys.map(brief), ['own: child(boss) -> child(id)', 'up: child(y,x) -> parent(b,a)']);
	t.is(child.foreignKeys[1].target, parent);
	t.deepEqual([parent.referencedBy, child.referencedBy], [[child.foreignKeys[1]], [child.foreignKeys[0]]]);
});

testOn(postgresEngines, 'a foreign key between partitioned tables is listed once', async (t, {db}) => {
	await db.exec(`
		CREATE TABLE a (id integer PRIMARY KEY) PARTITION BY LIST (id); CREATE TABLE a1 PARTITION OF a DEFAULT;
		CREATE TABLE b (a_id integer CONSTRAINT up REFERENCES a) PARTITION BY LIST (a_id); CREATE TABLE b1 PARTITION OF b DEFAULT`);
	t.deepEqual(db.relation('b').foreignKeys.map(brief), ['up: b(a_id) -> a(id)']);
	t.deepEqual(db.relation('a').referencedBy.map(brief), ['up: b(a_id) -> a(id)']);
	t.deepEqual(db.relation('b1').foreignKeys.map(brief), ['up: b1(a_id) -> a(id)']);
});

testOn(everyEngine, 'names that differ in case, or hold a dot, are apart', async (t, {db, pick}) => {
	const script =
		'CREATE TABLE "Candy" (a integer UNIQUE); CREATE TABLE candy (b integer); CREATE TABLE "x.y" (c integer UNIQUE)';
	await db.exec(pick(script, script.replaceAll('"', '`')));
	t.deepEqual(
		['Candy', 'candy', 'x.y'].map(name => db.relation(name).columns.map(column => column.name)),
		[['a'], ['b'], ['c']],
	);
	await db.insert(db.new('Candy', {a: 1}), db.new('x.y', {c: 2}));
	t.deepEqual([await db.from('candy').count(), await db.from('x.y').rows()], [0, [{c: 2}]]);
});

testOn(everyEngine, 'a column may be named with quotes, and a name like it is refused', async (t, {db, pick}) => {
	const name = 'a"b`c $1 ?';
	await db.exec(`CREATE TABLE t (${pick('"a""b`c $1 ?"', '`a"b``c $1 ?`')} integer PRIMARY KEY, n integer)`);
	const records = await db.insert([1, 2].map(key => db.new('t', {[name]: key})));
	await db.update(records.map(record => record.set(name, record.get(name) + 10)));
	await db.upsert(records.map(record => record.set('n', 5)));
	await db.delete(records[0]);
	const query = db.from('t').where({[name]: 12});
	t.deepEqual(await query.orderBy(name).rows(), [{[name]: 12, n: 5}]);
	t.throws(() => db.new('t', {'a"b`d': 1}), {instanceOf: SchemaError});
	await t.throwsAsync(db.from('t').orderBy('a"b`d').fetch(), {instanceOf: SchemaError});
});

testOn(everyEngine, 'fields stay aligned past a dropped column', async (t, {db}) => {
	await db.exec(`
		CREATE TABLE t (gone integer, a integer, lost text, b varchar(5) PRIMARY KEY);
		INSERT INTO t VALUES (0, 1, 'x', 'b'); ALTER TABLE t DROP gone, DROP lost`);
	t.deepEqual([await db.from('t').rows(), db.relation('t').primaryKey], [[{a: 1, b: 'b'}], ['b']]);
});

testOn(postgresEngines, "a composite's fields stay aligned past a dropped column or attribute", async (t, {db}) => {
	await db.exec(`
		CREATE TABLE t (gone integer, a integer, lost text, b varchar(5) PRIMARY KEY); ALTER TABLE t DROP gone, DROP lost;
		CREATE TYPE three AS (x integer, y text, z boolean); CREATE TABLE u (v three, w t);
		INSERT INTO u VALUES ('(1,y,t)', '(1,b)'); ALTER TYPE three DROP ATTRIBUTE y`);
	const row = {v: {x: 1, z: true}, w: {a: 1, b: 'b'}};
	await db.insert(db.new('u', row));
	t.deepEqual(await db.from('u').rows(), [row, row]);
});

testOn(everyEngine, 'generated columns and those that a trigger fills come back', async (t, {db, serial, pick}) => {
	await db.exec(`
		CREATE TABLE t (id ${serial}, n integer, twice integer GENERATED ALWAYS AS (n * 2) STORED, stamp varchar(5) NOT NULL);
		${pick(
			`CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.stamp = 'set'; RETURN NEW; END $$;
			CREATE TRIGGER stamp BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION stamp()`,
			"CREATE TRIGGER stamp BEFORE INSERT ON t FOR EACH ROW SET NEW.stamp = 'set'",
		)}`);
	const [one] = await db.insert(db.new('t', {n: 1, twice: 99}));
	t.deepEqual(one.toObject(), {id: 1, n: 1, twice: 2, stamp: 'set'});
	const two = await db.insert(db.new('t', {n: 2}), db.new('t', {n: 3, stamp: 'own'}));
	t.deepEqual(
		two.map(record => record.get('stamp')),
		['set', 'set'],
	);
	await db.update(one.assign({n: 5, twice: 99}));
	t.deepEqual([one.get('twice'), one.changed()], [10, []]);
});

testOn(['postgres'], 'plain SQL reads and takes a type that was made after open', async (t, {db, open}) => {
	const other = await open();
	await db.exec("CREATE EXTENSION hstore; CREATE TYPE mood AS ENUM ('a'); CREATE TYPE late AS (m mood[], h hstore)");
	const late = {m: ['a'], h: {k: 'v'}};
	t.deepEqual((await other.query('SELECT $1::late[] AS v', [late]))[0].get('v'), [late]);
	await db.exec("ALTER TYPE mood ADD VALUE 'b'; ALTER TYPE late ADD ATTRIBUTE n integer");
	await other.refresh();
	const later = {...late, m: ['b'], n: 1};
	t.deepEqual((await other.query('SELECT $1::late[] AS v', [later]))[0].get('v'), [later]);
});

testOn(mysqlEngines, 'reading the catalog runs no view', async (t, {db}) => {
	await db.exec(`
		CREATE TABLE calls (n int);
		CREATE FUNCTION noted() RETURNS int BEGIN INSERT INTO calls VALUES (1); RETURN 1; END;
		CREATE VIEW summary AS SELECT JSON_OBJECT('n', noted()) AS doc`);
	t.is(db.relation('summary').column('doc').type.name, 'json');
	t.is(await db.from('calls').count(), 0);
});

testOn(serverEngines, 'the number of queries does not grow with the schema', async (t, f) => {
	const group = (n: number) => `
		CREATE TABLE t${n} (id integer PRIMARY KEY, up integer REFERENCES t0 (id), doc json, mood ${f.pick(`t0[]`, "enum('🍬')")});
		CREATE VIEW v${n} AS SELECT * FROM t${n};`;
	const count = async (script: string) => {
		await f.db.exec(script);
		f.sent.length = 0;
		await f.db.refresh();
		return f.sent.length;
	};

	const few = await count(`CREATE TABLE t0 (id integer PRIMARY KEY); ${group(1)}`);
	t.is(await count(Array.from({length: 15}, (_, index) => group(index + 2)).join('')), few);
	t.true(few <= 10);
});

testOn(['postgres'], "a partition has its parent's foreign keys when the parent's schema is not read", async (t, f) => {
	await f.db.exec(`
		CREATE SCHEMA a; CREATE SCHEMA b; CREATE TABLE b.ref (id integer PRIMARY KEY);
		CREATE TABLE a.whole (id integer, ref_id integer REFERENCES b.ref) PARTITION BY HASH (id);
		CREATE TABLE b.part PARTITION OF a.whole FOR VALUES WITH (MODULUS 1, REMAINDER 0)`);
	const db = await f.open({schemas: ['b']});
	t.deepEqual(
		db.relation('part').foreignKeys.map(key => key.target.name),
		['ref'],
	);
});
