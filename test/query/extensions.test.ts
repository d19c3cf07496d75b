import {type Database, UsageError, ValueError, nearest, sql, types} from '../../source/index.js';
import {type Fixture, need, serverEngines, testOn} from '../helpers/engines.js';
import {hasExtension, isAtLeast} from '../helpers/needs.js';
import {one, range} from './support.js';

const vectors = await need('pgvector, MariaDB 11.7 or MySQL 9', serverEngines, engine =>
	engine === 'postgres' ? hasExtension('vector') : isAtLeast(engine, engine === 'mariadb' ? '11.7' : '9'),
);
const postgis = await need('PostGIS', ['postgres'], () => hasExtension('postgis'));

const createExtension = (db: Database, name: string) =>
	db.exec(`CREATE SCHEMA apart; CREATE EXTENSION ${name} SCHEMA apart; SET search_path = public, apart`);

async function createDocs({db, isPostgres, serial}: Fixture): Promise<void> {
	if (isPostgres) await createExtension(db, 'vector');
	await db.exec(`CREATE TABLE doc (id ${serial}, taste vector(3) NOT NULL)`);
}

testOn(serverEngines, 'a vector takes numbers, and types.vector gives them', {needs: vectors}, async (t, fixture) => {
	await createDocs(fixture);
	const {db, open, pick} = fixture;
	const members = [0.1, -2.5e-7, 3e15];
	await db.create('doc', [{taste: members}, {taste: new Float32Array(members)}]);
	await db.copy('doc', [{taste: members}]);
	t.deepEqual(
		(await db.from('doc').getOrThrow(1)).get('taste'),
		pick<unknown>('[0.1,-2.5e-07,3e+15]', Buffer.from(new Float32Array(members).buffer)),
	);
	for (const taste of [[], [1, NaN, 3], [1, '2', 3], [1e40, 0, 0]])
		t.throws(() => db.new('doc', {taste}), {instanceOf: ValueError});
	const typed = await open({types: {vector: types.vector}});
	t.deepEqual(await typed.from('doc').where({taste: members}).pluck('taste'), [members, members, members]);
	const doc = await typed.from('doc').getOrThrow(1);
	doc.get('taste')[0] = 4;
	await typed.update(doc);
	t.deepEqual(await typed.from('doc').where({id: 1}).pluck('taste'), [members.with(0, 4)]);
});

testOn(serverEngines, 'nearest is an order that the index serves', {needs: vectors}, async (t, fixture) => {
	await createDocs(fixture);
	const {db, engine, pick} = fixture;
	await db.copy(
		'doc',
		range(300, 0).map(n => ({taste: [n + 1, 100, 0]})),
	);
	const near = (metric: 'l2' | 'cosine' | 'inner') =>
		db
			.from('doc')
			.orderBy(nearest('taste', [7, 100, 0], {metric}))
			.limit(1);
	await t.throwsAsync(
		db
			.from('doc')
			.orderBy(nearest('id', [1]))
			.fetch(),
		{message: /needs vectors/},
	);
	if (engine === 'mysql') return void (await t.throwsAsync(near('l2').fetch(), {instanceOf: UsageError}));
	t.like(
		await near('l2')
			.with({distance: nearest('taste', [7, 103, 4])})
			.rows(),
		[{id: 7, distance: 5}],
	);
	for (const metric of pick(['l2', 'cosine', 'inner'] as const, ['l2', 'cosine'] as never)) {
		t.deepEqual(await near(metric).pluck('id'), [metric === 'inner' ? 300 : 7]);
		await db.exec(
			pick(
				`CREATE INDEX by_taste ON doc USING hnsw (taste vector_${metric.replace('inner', 'ip')}_ops)`,
				`CREATE VECTOR INDEX by_taste ON doc (taste) DISTANCE = ${metric.replace('l2', 'euclidean')}`,
			),
		);
		const {text, values} = near(metric).toSql();
		t.regex(
			JSON.stringify(
				await db.transaction(async () => {
					if (engine === 'postgres') await db.exec('SET LOCAL enable_seqscan = off');
					return db.query(`EXPLAIN ${text.replace('?', '$1')}`, ...values);
				}),
				(_, value) => (typeof value === 'bigint' ? 0 : value),
			),
			/by_taste/,
		);
		await db.exec(`DROP INDEX by_taste${pick('', ' ON doc')}`);
	}
});

testOn(
	['postgres'],
	'halfvec, arrays of vectors and plain SQL take numbers too',
	{needs: vectors},
	async (t, fixture) => {
		await createDocs(fixture);
		const {db} = fixture;
		await db.exec('CREATE TABLE half (taste halfvec(2), many vector[])');
		t.deepEqual((await db.create('half', {taste: [1, 0.5], many: ['[1]', '[2]']})).toObject(), {
			taste: '[1,0.5]',
			many: ['[1]', '[2]'],
		});
		t.is(
			await db
				.from('half')
				.where(sql`${nearest('taste', [1, 0])} < ${1}`)
				.where({taste: ['[1,0.5]', '[0,0]']})
				.count(),
			1,
		);
		t.is(await one(db, 'SELECT taste <-> $1 FROM half', [1, 0]), 0.5);
	},
);

testOn(['postgres'], 'a list filter works on PostGIS columns', {needs: postgis}, async (t, {db}) => {
	await createExtension(db, 'postgis');
	await db.exec('CREATE TABLE spot (id integer, flat geometry, round geography)');
	const points = range(3, 0).map(n => `SRID=4326;POINT(${n} 1)`);
	const spots = await db.create(
		'spot',
		points.map((point, id) => ({id, flat: point, round: point})),
	);
	for (const name of ['flat', 'round'])
		t.deepEqual(
			await db
				.from('spot')
				.where({[name]: [spots[0].get(name), points[2]]})
				.orderBy('id')
				.pluck('id'),
			[0, 2],
		);
});
