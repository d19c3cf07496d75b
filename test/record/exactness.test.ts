import {copyByObject, copyByRecord} from '../../scripts/dumps/copiers.js';
import {type Copier, measureExactness} from '../../scripts/dumps/exactness.js';
import {serverEngines, testOn} from '../helpers/engines.js';

testOn(serverEngines, 'the check of dumps tells exact copies from changed and failed ones', async (t, {db, url}) => {
	await db.exec(`
		CREATE TABLE t (n integer, word varchar(5), doc json, unused integer);
		INSERT INTO t VALUES (1, 'a', '[ 1 ]', NULL), (2, 'b', 'null', NULL), (3, NULL, NULL, NULL)`);
	const verdicts = async (copy: Copier) => {
		const outcomes = await measureExactness(url, copy);
		await db.refresh();
		return outcomes.map(({verdict}) => verdict);
	};

	const bySql =
		(list: (names: string[]) => string): Copier =>
		async ({source, twin, columns}) => {
			await db.exec(`INSERT INTO ${twin.quoted} SELECT ${list(columns.map(({name}) => name))} FROM ${source.quoted}`);
		};

	const swapping = (from: string, to: string) => bySql(names => names.map(name => (name === from ? to : name)).join());
	t.deepEqual(await verdicts(copyByRecord(db)), ['exact', 'exact', 'exact']);
	t.deepEqual(await verdicts(copyByObject(db)), ['exact', 'exact', 'same JSON']);
	t.deepEqual(await verdicts(swapping('word', 'UPPER(word)')), ['exact', 'changed', 'exact']);
	t.deepEqual(await verdicts(swapping('word', 'absent')), ['exact', 'failed', 'exact']);
	t.deepEqual(await verdicts(swapping('n', '4 - n')), ['changed', 'changed', 'changed']);
	t.is(db.relations().length, 1);
});
