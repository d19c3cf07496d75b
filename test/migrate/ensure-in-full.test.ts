import {UsageError, gt, types} from '../../source/index.js';
import {ensure} from '../../source/migrate/index.js';
import {everyEngine, testOn} from '../helpers/engines.js';

testOn(everyEngine, 'a type may be any SQL that the server knows', async (t, {db, pick}) => {
	const table = (...own: string[]) => [{name: 'host', columns: own.map((type, at) => ({name: `c${at}`, type}))}];
	const given = pick(
		['inet', 'VARCHAR(9)[]', 'timestamptz(3)', 'int'],
		['mediumint unsigned', "ENUM('a', 'b')", 'BOOLEAN', 'json'],
	);
	t.is((await ensure(db, table(...given))).statements.length, 1);
	t.deepEqual(await ensure(db, table(...given)), {statements: [], differences: []});
	t.regex(
		(await ensure(db, table(...given.with(2, 'decimal(4, 1)')))).differences.join(),
		/^host.c2 is .*, and is defined as (?:numeric|decimal)\(4,1\)\.$/,
	);
	await t.throwsAsync(ensure(db, table('nonsuch')), {instanceOf: UsageError, message: /needs the type nonsuch/});
});

testOn(everyEngine, 'an index has a name, an order, a method and a condition', async (t, {db, pick, isPostgres}) => {
	const columns = [
		{name: 'n', type: types.integer},
		{name: 'body', type: pick('jsonb', 'text')},
	];
	const partial = {name: 'positive', columns: ['n'], unique: true, where: 'n > 0'};
	const indexes = [
		['n'],
		{name: 'newest', columns: [{name: 'n', order: 'desc' as const}]},
		pick({columns: [{name: 'body', operatorClass: 'jsonb_path_ops'}], method: 'gin'}, {
			columns: ['body'],
			method: 'fulltext',
		} as never),
		...pick([partial], []),
	];
	const run = (own: unknown[]) => ensure(db, [{name: 'note', columns, indexes: own as never}]);
	await run([]);
	t.regex(
		(await run(indexes)).statements.join(),
		pick(
			/"newest" .* \("n" DESC\).*USING gin \("body" jsonb_path_ops\).*UNIQUE INDEX "positive" .* WHERE n > 0/,
			/`newest` \(`n` DESC\).*FULLTEXT INDEX/,
		),
	);
	t.deepEqual(await run(indexes), {statements: [], differences: []});
	t.deepEqual((await run([{name: 'newest', columns: ['n']}])).differences, [
		'The index newest is btree (n DESC), and is defined as btree (n).',
	]);
	await t.throwsAsync(run([isPostgres ? {...partial, name: undefined} : partial]), {instanceOf: UsageError});
});

testOn(
	everyEngine,
	'syncSequences moves past given keys, and never back',
	async (t, {db, serial, engine, isPostgres}) => {
		const sequences = engine === 'mysql' ? '' : 'CREATE SEQUENCE down INCREMENT -1;';
		const counter = isPostgres
			? "DEFAULT nextval('down')"
			: engine === 'mariadb'
				? 'DEFAULT nextval(down)'
				: 'DEFAULT -8';
		await db.exec(`${sequences} CREATE TABLE note (id ${serial}, n integer ${counter})`);
		await db.syncSequences('note');
		await db.transaction(() =>
			db
				.copy('note', [
					{id: 1, n: -1},
					{id: 50, n: -7},
				])
				.then(() => db.syncSequences('note')),
		);
		t.deepEqual((await db.create('note', {id: undefined})).toObject(), {id: 51, n: -8});
		await db
			.from('note')
			.where({id: gt(1)})
			.delete();
		await db.syncSequences('note');
		t.is((await db.create('note', {n: 0})).get('id'), 52);
	},
);
