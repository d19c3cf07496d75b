// Needs: postgres or mariadb or mysql
// Process: own
import test from 'ava';
import {createScratchDatabase, startServer} from '../../scripts/servers/index.js';
import {open} from '../../source/index.js';
import {sessions, until} from '../connection/support.js';
import {serverEngines} from '../helpers/engines.js';
import {available} from '../helpers/servers.js';
import {Ledger, startLoad} from './ledger.js';
import {serverForFile} from './support.js';

for (const engine of available(serverEngines)) {
	const server = serverForFile(() => startServer(engine));
	test.serial(`${engine}: a server that is killed and restarted under load loses no acknowledged write`, async t => {
		const {url} = await createScratchDatabase(server().url);
		const db = await open(url, {pool: {max: 4}});
		t.teardown(() => db.close());
		const ledger = await Ledger.create(db);
		const load = startLoad(db, ledger);
		t.teardown(() => load.stop());
		for (let crash = 0; crash < 2; crash++) {
			await ledger.more('acknowledged', 100);
			await server().kill();
			await ledger.more('refused', 20);
			await server().start();
		}

		await ledger.more('acknowledged', 100);
		await load.stop();
		await ledger.check(t, db);
		t.log(JSON.stringify(ledger.counts));
		t.like(db.stats(), {active: 0, waiting: 0});
		await db.close();
		await using observer = await open(url);
		await until(async () => (await sessions(observer)) === 0);
	});
}
