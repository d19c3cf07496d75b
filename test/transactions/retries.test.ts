import {CommitUnknownError, type Database} from '../../source/index.js';
import {type Fixture, serverEngines, testOn} from '../helpers/engines.js';
import {failure, proxied} from '../write/support.js';

const tables = ({db}: Fixture) =>
	db.exec('CREATE TABLE payment (amount integer); CREATE TABLE preference (id integer PRIMARY KEY, legacy integer)');
const dropColumn = ({db}: Fixture) => db.exec('ALTER TABLE preference DROP COLUMN legacy');
const pay = (db: Database) => db.exec('INSERT INTO payment VALUES (100)');
const readPreferences = (db: Database) => db.from('preference').fetch();

testOn(serverEngines, 'a lost COMMIT is not retried, though a savepoint met a schema change', async (t, fixture) => {
	await tables(fixture);
	const {db, proxy} = await proxied(t, fixture);
	await dropColumn(fixture);
	void proxy.inject({when: 'COMMIT', at: 'before-reply', action: 'cut'});
	const work = () => pay(db).then(() => failure(db.transaction(() => readPreferences(db))));
	await t.throwsAsync(db.transaction(work, {retries: 3}), {instanceOf: CommitUnknownError});
	t.is(await fixture.db.from('payment').count(), 1);
});

testOn(serverEngines, "the program's own error is not retried, though it met a schema change", async (t, fixture) => {
	await tables(fixture);
	const [nested, flat] = [await fixture.open(), await fixture.open()];
	await dropColumn(fixture);
	for (const [db, read] of [
		[nested, () => nested.transaction(() => readPreferences(nested))],
		[flat, () => readPreferences(flat)],
	] as const) {
		let runs = 0;
		const work = async () => {
			runs++;
			await pay(db).then(() => failure(read()));
			throw new Error('Declined.');
		};

		await t.throwsAsync(db.transaction(work, {retries: 3}), {message: 'Declined.'});
		t.is(runs, 1);
	}
});

testOn(serverEngines, 'a schema change that aborts the transaction is retried, caught or not', async (t, fixture) => {
	await tables(fixture);
	const [catching, throwing] = [await fixture.open(), await fixture.open()];
	await dropColumn(fixture);
	await catching.transaction(() => pay(catching).then(() => failure(readPreferences(catching))), {retries: 1});
	await throwing.transaction(() => pay(throwing).then(() => readPreferences(throwing)), {retries: 1});
	t.is(await fixture.db.from('payment').count(), 2);
});
