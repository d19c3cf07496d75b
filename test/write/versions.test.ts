import {UsageError} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';

testOn(
	serverEngines,
	'a text column with the name of the version, in a table with no key, is only data',
	async (t, fixture) => {
		await fixture.db.exec('CREATE TABLE log (line varchar(9), version varchar(9))');
		const db = await fixture.open({versionColumn: 'version'});
		await db.insert([db.new('log', {line: 'a'}), db.new('log', {line: 'b', version: '1.2'})], {on: ['line']});
		await db.from('log').where({line: 'b'}).update({line: 'c'});
		t.deepEqual(await db.from('log').orderBy('line').pluck('version'), [null, '1.2']);
	},
);

testOn(serverEngines, 'replace refuses a versioned record that was loaded in part', async (t, fixture) => {
	await fixture.db.exec('CREATE TABLE doc (id integer PRIMARY KEY, a integer, b integer, version integer)');
	const db = await fixture.open({versionColumn: 'version'});
	await db.insert(db.new('doc', {id: 1, a: 1, b: 1}));
	const part = await db.from('doc').select('id', 'a', 'version').getOrThrow(1);
	await t.throwsAsync(db.upsert([part], {replace: true}), {instanceOf: UsageError, message: /doc\.b/});
	const whole = await db.from('doc').getOrThrow(1);
	await db.upsert([whole.set('a', 2)], {replace: true});
	t.deepEqual(whole.toObject(), {id: 1, a: 2, b: 1, version: 2});
});
