import {TransactionError} from '../../source/index.js';
import {mysqlEngines, postgresEngines, testOn} from '../helpers/engines.js';
import {candies, failure, make, names} from '../write/support.js';
import {add, broken, fail} from './support.js';

testOn(postgresEngines, 'DDL in a transaction shows in its catalog, and is rolled back with it', async (t, {db}) => {
	const listed = () => db.relations().map(relation => relation.name);
	const create = async (name: string) => {
		await db.exec(`CREATE TYPE ${name}_mood AS ENUM ('glad'); CREATE TABLE ${name} (mood ${name}_mood)`);
		await db.insert(make(db, name, [['glad'], ['glad']]));
	};

	await db.transaction(async () => {
		await create('a');
		await t.throwsAsync(
			db.transaction(() => create('b').then(fail)),
			{is: broken},
		);
		t.deepEqual([listed(), db.outside(listed)], [['a'], []]);
	});
	await t.throwsAsync(
		db.transaction(() => create('c').then(fail)),
		{is: broken},
	);
	t.deepEqual([listed(), await db.from('a').count()], [['a'], 2]);
});

testOn(mysqlEngines, 'a statement that commits by itself is refused, or else reported', async (t, fixture) => {
	const {db} = fixture;
	await candies(fixture);
	await db.exec('CREATE PROCEDURE settle() COMMIT');
	const work = db.transaction(async () => {
		await add(db, 'a');
		for (const text of [
			'CREATE TABLE other (id integer)',
			'/* empty it */ truncate candy',
			'SELECT 1; DROP TABLE candy',
		])
			await t.throwsAsync(db.exec(text), {instanceOf: TransactionError});
		await t.throwsAsync(db.from('candy').truncate(), {instanceOf: TransactionError});
		await db.exec('CREATE TEMPORARY TABLE scratch (id integer)');
		fail();
	});
	await t.throwsAsync(work, {is: broken});
	t.deepEqual(await names(db), []);
	await t.throwsAsync(
		db.transaction(() => failure(db.exec('CALL settle()'))),
		{message: /ended the transaction by itself/},
	);
});

testOn(mysqlEngines, 'a column named temporary does not get DDL into a transaction', async (t, {db, engine}) => {
	await db.transaction(async tx => {
		await t.throwsAsync(tx.exec('CREATE TABLE t (temporary int)'), {instanceOf: TransactionError});
		await t.notThrowsAsync(tx.exec(`CREATE ${engine === 'mysql' ? '' : 'OR REPLACE'} TEMPORARY TABLE t (n int)`));
	});
});
