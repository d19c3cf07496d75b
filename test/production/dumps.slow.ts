import {execFileSync} from 'node:child_process';
import {existsSync} from 'node:fs';
import path from 'node:path';
import {mariadbPrograms} from '../../scripts/servers/mysql/mariadb.js';
import {postgresBinaries} from '../../scripts/servers/postgres/binaries.js';
import {migrate} from '../../source/migrate/index.js';
import {type EngineName, need, testOn} from '../helpers/engines.js';
import {scratchDatabase} from '../helpers/servers.js';
import {folderOf} from '../migrate/support.js';
import {range} from '../query/support.js';
import {assertTwin, checkReading, createSamples} from '../record/table.js';

const dumpProgram = async (engine: EngineName) =>
	engine === 'postgres'
		? path.join(await postgresBinaries(), 'pg_dump')
		: (await mariadbPrograms()).path('mariadb-dump');
const dumpTool = await need('pg_dump or mariadb-dump', ['postgres', 'mariadb'], async engine =>
	existsSync(await dumpProgram(engine)),
);

testOn(
	['postgres', 'mariadb'],
	"what the server's own tool dumps loads as a migration",
	{needs: dumpTool},
	async (t, {db, url, engine, isPostgres, open, pick}) => {
		const {hostname, port, password, pathname} = new URL(url);
		const program = await dumpProgram(engine);
		await createSamples(db);
		await db.exec(`INSERT INTO twin SELECT * FROM sample; CREATE TABLE note (body text, data ${pick('bytea', 'blob')});
		CREATE FUNCTION two() RETURNS integer ${pick("LANGUAGE sql AS 'SELECT 2'", 'DETERMINISTIC BEGIN RETURN 2; END')}`);
		const note = {body: 'a\r\nb\r\\.\n-- Down\n', data: Buffer.from(range(256, 0))};
		await db.copy('note', [note]);
		const args = pick(
			[url],
			[
				'--no-defaults',
				'--routines',
				'--protocol=tcp',
				'-uroot',
				`-h${hostname}`,
				`-P${port}`,
				`-p${password}`,
				pathname.slice(1),
			],
		);
		const scratch = await scratchDatabase(engine as never);
		t.teardown(() => scratch.drop());
		const copy = await open({}, scratch.url);
		await migrate(copy, folderOf(t, {'1_dump.sql': execFileSync(program, args, {maxBuffer: 2 ** 28})}));
		t.deepEqual([await copy.from('note').rows(), await copy.call('two')], [[note], 2]);
		if (isPostgres) await checkReading(t, copy);
		await assertTwin(t, copy, 'a dump');
	},
);
