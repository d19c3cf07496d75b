import {ValueError, oneOf, or} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';

testOn(serverEngines, 'a query keeps the lists that it was made with', async (t, {db}) => {
	await db.exec('CREATE TABLE a (n integer); INSERT INTO a VALUES (1), (2)');
	const list = [1];
	const queries = [{n: list}, {n: oneOf(list)}, or({n: list})].map(filter => db.from('a').where(filter));
	list.push(2);
	t.deepEqual(await Promise.all(queries.map(query => query.pluck('n'))), [[1], [1], [1]]);
});

testOn(serverEngines, 'an INTO in a string or a comment does not read the catalog again', async (t, {db, sent}) => {
	await db.query("SELECT 'log into' AS a /* into */");
	t.is(sent.length, 1);
});

testOn(['postgres'], 'SELECT INTO reads the catalog again', async (t, {db}) => {
	await db.exec('WITH one AS (SELECT 1 AS n) SELECT n INTO made FROM one');
	t.deepEqual(await db.from('made').rows(), [{n: 1}]);
});

testOn(serverEngines, 'an array in the place of a list is refused, and deletes nothing', async (t, {db}) => {
	await db.exec('CREATE TABLE a (n integer); INSERT INTO a VALUES (1), (2)');
	await t.throwsAsync(db.exec('DELETE FROM a WHERE n NOT IN ($1)', [1, 2]), {instanceOf: ValueError});
	await t.throwsAsync(db.from('a').where('n <> $1', [1]).delete(), {instanceOf: ValueError});
	t.is(await db.from('a').count(), 2);
});
