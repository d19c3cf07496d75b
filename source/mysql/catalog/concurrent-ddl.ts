// MariaDB reads `information_schema` from the files of the tables, and leaves out one that is being altered meanwhile.
import {LruCache} from '../../connection/index.js';
import {type Connection, type Result, type Statement, plain} from '../../engine/index.js';
import {SchemaError} from '../../errors/index.js';
import {quoteLiteral} from '../../sql/internal.js';
import {type Reader, readerFor} from './information-schema.js';

const skippedTable = '1684';
const patienceMs = 2000;

/** In a transaction, MariaDB does not wait for a table that an ALTER has locked, and says so only in a warning. */
async function runUnskipped(connection: Connection, statement: Statement): Promise<Result> {
	for (const deadline = performance.now() + patienceMs; ;) {
		const result = await connection.run(statement);
		if (!connection.session.inTransaction) return result;
		const warnings = await connection.runQuietly(plain('SHOW WARNINGS'));
		const skipped = warnings.rows.find(([, code]) => String(code) === skippedTable);
		if (!skipped) return result;
		if (performance.now() > deadline)
			throw new SchemaError(`The catalog cannot be read inside this transaction now. ${String(skipped[2])}.`);
	}
}

/**
 * While an ALTER swaps a table's files, a query for a whole database misses that table, with no warning. The catalog
 * would then lack the table, or its keys or triggers. A query that names the table waits for it, so a table that had
 * rows the last time and has none now is asked for by name.
 */
export class ConfirmingReader {
	readonly #known = new LruCache<ReadonlySet<string>>(1000);

	/** The first of the columns that it is asked for must be the table's name. */
	on(connection: Connection, schemas: readonly string[]): Reader {
		const runner = {run: (statement: Statement) => runUnskipped(connection, statement)};
		return async (columns, table, schemaColumn, condition = 'TRUE') => {
			const rows = await readerFor(runner, schemas)(columns, table, schemaColumn, condition);
			const found = new Map(schemas.map(schema => [schema, new Set<string>()]));
			for (const [schema, name] of rows as unknown[][]) found.get(schema as string)?.add(name as string);
			for (const [schema, names] of found) {
				const key = `${table}\0${schema}`;
				for (const name of this.#known.get(key) ?? []) {
					if (names.has(name)) continue;
					const named = `${condition} AND ${columns.split(',')[0]!} = ${quoteLiteral(name, 'mysql')}`;
					const again = await readerFor(runner, [schema])(columns, table, schemaColumn, named);
					for (const row of again.filter(own => (own as unknown[])[1] === name)) {
						rows.push(row);
						names.add(name);
					}
				}

				this.#known.set(key, names);
			}

			return rows as never;
		};
	}
}
