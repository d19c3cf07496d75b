// Connecting and reading a catalog take longer than most tests. So a process keeps one database for each engine, empties
// it between tests, and opens it anew only after a test that may have left something in its session.
import {withPostgres} from '../../scripts/servers/clients.js';
import type {Catalog} from '../../source/catalog/index.js';
import {type Connection, plain} from '../../source/engine/index.js';
import {type Database, open} from '../../source/index.js';
import type {PoolExecutor} from '../../source/session/index.js';
import {type EngineName, type ScratchDatabase, scratchDatabase} from './servers.js';

type Ask = (text: string) => Promise<unknown[][]>;

const others = `FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'`;
// This is not left to each test to declare: one that forgot would fail some later test, and a false match only costs time.
const marksSession =
	/(?:^|;)\s*(?:set|reset|use|discard|deallocate|prepare|lock|call|do|alter (?:database|role|user))\b|(?<!\.)set_config|\btemp(?:orary)?\b|_lock\b|(?<!@)@\w/i;

async function emptyPostgres(ask: Ask): Promise<void> {
	const schemas = await ask(
		"SELECT quote_ident(nspname) FROM pg_namespace WHERE nspname !~ '^pg_|^information_schema$'",
	);
	await ask(
		`${schemas.map(([name]) => `DROP SCHEMA ${name} CASCADE;`).join('')} CREATE SCHEMA public; GRANT USAGE ON SCHEMA public TO PUBLIC`,
	);
}

/** The database that the tests of one process take turns on. */
export class ReusedDatabase {
	readonly #engine: EngineName;
	#scratch: ScratchDatabase | undefined;
	#db: Database | undefined;
	#empty: Catalog | undefined;
	#sent: string[] = [];
	#isMarked = false;

	constructor(engine: EngineName) {
		this.#engine = engine;
	}

	/** Gives it empty, with its statements going to `sent`. The embedded engine has no URL. */
	async take(sent: string[]): Promise<{db: Database; url: string}> {
		if (this.#db && !(await this.#emptyInPlace(this.#db).catch(() => false))) await this.#discard();
		if (!this.#db) {
			if (this.#engine !== 'pglite') this.#scratch ??= await scratchDatabase(this.#engine);
			this.#db = await open(this.#scratch?.url ?? 'pglite:', {onQuery: ({text}) => this.#hear(text)});
			this.#empty = this.#db.context.catalog;
		}

		[this.#sent, this.#isMarked] = [sent, false];
		return {db: this.#db, url: this.#scratch?.url ?? ''};
	}

	async close(): Promise<void> {
		await this.#db?.close();
		await this.#scratch?.drop();
	}

	#hear(text: string): void {
		this.#sent.push(text);
		this.#isMarked ||= text.length < 2000 && marksSession.test(text);
	}

	/** Says whether it could. */
	async #emptyInPlace(db: Database): Promise<boolean> {
		if (this.#engine === 'pglite') await db.exec('RESET ALL');
		else if (this.#isMarked || db.stats().total !== 1 || db.stats().active > 0) return false;
		const {context} = db;
		const isEmpty = await context.withConnection(connection => this.#emptyOver(connection));
		(context.executor as PoolExecutor).catalogs.main.catalog = this.#empty!;
		return isEmpty;
	}

	async #emptyOver(connection: Connection): Promise<boolean> {
		const ask: Ask = async text => (await connection.runQuietly(plain(text))).rows as unknown[][];
		if (this.#engine === 'postgres' || this.#engine === 'pglite') {
			const hasSettings =
				'SELECT 1 FROM pg_db_role_setting s JOIN pg_database d ON d.oid = s.setdatabase WHERE datname = current_database()';
			if (this.#scratch && (await ask(`SELECT 1 ${others} UNION ALL ${hasSettings}`)).length > 0) return false;
			await emptyPostgres(ask);
			return true;
		}

		const {name} = this.#scratch!;
		if ((await ask('SHOW PROCESSLIST')).filter(row => row[3] === name).length > 1) return false;
		for (const text of [`DROP DATABASE ${name}`, `CREATE DATABASE ${name} CHARACTER SET utf8mb4`, `USE ${name}`])
			await ask(text);
		// This also closes its prepared statements.
		return !(await connection.session.askPath(connection)).changed;
	}

	async #discard(): Promise<void> {
		await this.#db!.close();
		this.#db = undefined;
		if (this.#engine !== 'postgres') {
			await this.#scratch?.drop();
			this.#scratch = undefined;
			return;
		}

		// Making a database takes PostgreSQL far longer than emptying one.
		await withPostgres(this.#scratch!.url, async client => {
			const ask: Ask = async text => (await client.query({text, rowMode: 'array'})).rows;
			await ask(`SELECT pg_terminate_backend(pid, 60000) ${others}`);
			await emptyPostgres(ask);
			await ask(`ALTER DATABASE ${this.#scratch!.name} RESET ALL`);
		});
	}
}
