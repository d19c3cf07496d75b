import type {RelationName} from '../catalog/index.js';
import type {Connection, Engine} from '../engine/index.js';
import {DatabaseError, MigrationError} from '../errors/index.js';
import {quoteIdentifier, quoteLiteral, tablesIn} from '../sql/internal.js';
import {ask} from './access.js';
import {faultAt} from './folder/layouts/layout.js';
import type {MigrationFile} from './folder/read.js';
import type {Script} from './script.js';

type Dialect = Engine['dialect'];

/** A row of the migrations table. */
export interface Entry {
	readonly name: string;
	readonly checksum: string;
	/** Absent while the file runs outside a transaction, and after it has stopped halfway. */
	readonly finishedAt: Date | undefined;
	readonly failedLine: number | undefined;
}

/** The version of the table's layout and of its checksum, which each row records. */
const format = 1;
const layouts = {
	postgres:
		'(name text PRIMARY KEY, checksum text NOT NULL, started_at timestamptz NOT NULL, finished_at timestamptz, failed_line integer, format smallint NOT NULL)',
	mysql:
		'(name varchar(255) PRIMARY KEY, checksum char(64) NOT NULL, started_at datetime(6) NOT NULL, finished_at datetime(6), failed_line integer, format smallint NOT NULL) ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin',
};
const now = {postgres: 'pg_catalog.clock_timestamp()', mysql: 'UTC_TIMESTAMP(6)'};
const finishedSeconds = {
	postgres: 'EXTRACT(epoch FROM finished_at)',
	mysql: "TIMESTAMPDIFF(MICROSECOND, '1970-01-01', finished_at) / 1000000",
};
/** No such table, and on MySQL no such database. */
const absentStates = new Set(['42P01', '42S02']);
const unknownColumnStates = new Set(['42703', '42S22']);

/** The migrations table. Its name is qualified, so that a file's own search path or USE cannot lead elsewhere. */
export class History {
	readonly #dialect: Dialect;
	readonly #schema: string;
	readonly #name: string;
	readonly #quoted: string;

	private constructor(dialect: Dialect, schema: string, name: string) {
		this.#dialect = dialect;
		this.#schema = schema;
		this.#name = name;
		this.#quoted = `${quoteIdentifier(schema, dialect)}.${quoteIdentifier(name, dialect)}`;
	}

	/** A bare name is sought along the search path, since a migration may have put a new schema at its front. */
	static async locate(connection: Connection, dialect: Dialect, table: RelationName = '_migration'): Promise<History> {
		if (typeof table !== 'string') return new History(dialect, table.schema, table.name);
		const dot = table.indexOf('.');
		if (dot >= 0) return new History(dialect, table.slice(0, dot), table.slice(dot + 1));
		const [row] = await ask(
			connection,
			dialect === 'mysql'
				? 'SELECT DATABASE()'
				: `SELECT COALESCE((SELECT n.nspname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
					WHERE c.oid = pg_catalog.to_regclass(${quoteLiteral(quoteIdentifier(table))})), pg_catalog.current_schema())`,
		);
		if (row![0] !== undefined) return new History(dialect, row![0], table);
		const advice = dialect === 'mysql' ? 'Name a database in the URL.' : 'Put one that exists on the search path.';
		throw new MigrationError(`There is no current schema to hold the table "${table}". ${advice}`);
	}

	/** The rows by name, or just that of one file. `undefined` if the table does not exist. */
	async read(connection: Connection, only?: string): Promise<Map<string, Entry> | undefined> {
		// A failed statement would end PostgreSQL's transaction, so there the table is looked for first.
		if (this.#dialect === 'postgres' && only === undefined) {
			const [found] = await ask(connection, `SELECT pg_catalog.to_regclass(${this.#literal(this.#quoted)})`);
			if (found![0] === undefined) return undefined;
		}

		const where = only === undefined ? '' : ` WHERE name = ${this.#literal(only)}`;
		const columns = `name, checksum, ${finishedSeconds[this.#dialect]}, failed_line, format`;
		try {
			const rows = await ask(connection, `SELECT ${columns} FROM ${this.#quoted}${where}`);
			return new Map(rows.map(row => [row[0]!, this.#entryOf(row)]));
		} catch (cause) {
			const state = cause instanceof DatabaseError ? (cause.sqlState ?? '') : '';
			if (absentStates.has(state) && only === undefined) return undefined;
			if (!unknownColumnStates.has(state)) throw cause;
			const advice = 'Name another with the option "table" (--table).';
			throw new MigrationError(`${this.#quoted} is not a migrations table of relvar's. ${advice}`, {cause});
		}
	}

	/** Refuses a file that would take the history with it, as a dump of a database that relvar has migrated would. */
	checkSpared(script: Script): void {
		for (const {text, start, words} of script.statements) {
			if (
				!/^(?:drop|create|truncate) (?:table|or replace table)|^truncate/.test(words.join(' ')) ||
				!text.includes(this.#name)
			)
				continue;
			const named = tablesIn(text, this.#dialect).slice(0, words[0] === 'create' ? 1 : undefined);
			if (!named.some(({name, schema}) => name === this.#name && (schema ?? this.#schema) === this.#schema)) continue;
			const option = this.#dialect === 'mysql' ? '--ignore-table' : '--exclude-table';
			throw faultAt(
				script,
				start,
				`This would replace ${this.#name}, which records what is applied. Make the dump with ${option}, or name another table with --table.`,
			);
		}
	}

	async create(connection: Connection): Promise<void> {
		// IF NOT EXISTS would need the right to create a schema even where there is one.
		const known = `SELECT 1 FROM information_schema.schemata WHERE schema_name = ${this.#literal(this.#schema)}`;
		if ((await ask(connection, known)).length === 0) {
			await ask(connection, `CREATE SCHEMA ${quoteIdentifier(this.#schema, this.#dialect)}`);
		}

		await ask(connection, `CREATE TABLE ${this.#quoted} ${layouts[this.#dialect]}`);
	}

	async start(connection: Connection, {name, checksum}: MigrationFile): Promise<void> {
		const values = `${this.#literal(name)}, '${checksum}', ${now[this.#dialect]}, ${format}`;
		await ask(connection, `INSERT INTO ${this.#quoted} (name, checksum, started_at, format) VALUES (${values})`);
	}

	finish(connection: Connection, file: MigrationFile): Promise<void> {
		const changes = `checksum = '${file.checksum}', finished_at = COALESCE(finished_at, ${now[this.#dialect]}), failed_line = NULL`;
		return this.#change(connection, `UPDATE ${this.#quoted} SET ${changes}`, file);
	}

	fail(connection: Connection, file: MigrationFile, line: number): Promise<void> {
		return this.#change(connection, `UPDATE ${this.#quoted} SET failed_line = ${line}`, file);
	}

	forget(connection: Connection, file: MigrationFile): Promise<void> {
		return this.#change(connection, `DELETE FROM ${this.#quoted}`, file);
	}

	async #change(connection: Connection, command: string, {name}: MigrationFile): Promise<void> {
		await ask(connection, `${command} WHERE name = ${this.#literal(name)}`);
	}

	#entryOf([name, checksum, finished, line, written]: (string | undefined)[]): Entry {
		if (Number(written) !== format) {
			throw new MigrationError(
				`${this.#quoted} has a row in format ${written!}, and this release of relvar knows format ${format}. Upgrade relvar.`,
			);
		}

		return {
			name: name!,
			checksum: checksum!,
			finishedAt: finished === undefined ? undefined : new Date(Number(finished) * 1000),
			failedLine: line === undefined ? undefined : Number(line),
		};
	}

	#literal(text: string): string {
		return quoteLiteral(text, this.#dialect);
	}
}
