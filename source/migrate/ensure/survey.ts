import type {Relation} from '../../catalog/index.js';
import type {Connection, Engine} from '../../engine/index.js';
import {DatabaseError} from '../../errors/index.js';
import {quoteLiteral} from '../../sql/internal.js';
import {ask} from '../access.js';

/** Asks the database what `ensure` needs to know and the catalog does not hold. */
export class Survey {
	readonly #connection: Connection;
	readonly #dialect: Engine['dialect'];
	readonly #answers = new Map<string, boolean>();

	constructor(connection: Connection, dialect: Engine['dialect']) {
		this.#connection = connection;
		this.#dialect = dialect;
	}

	hasType(name: string): Promise<boolean> {
		return this.#finds(`SELECT 1 WHERE pg_catalog.to_regtype(${quoteLiteral(name)}) IS NOT NULL`);
	}

	hasSchema(name: string): Promise<boolean> {
		return this.#finds(`SELECT 1 FROM pg_catalog.pg_namespace WHERE nspname = ${quoteLiteral(name)}`);
	}

	hasRows({facts}: Relation): Promise<boolean> {
		return this.#finds(`SELECT 1 FROM ${facts.quoted} LIMIT 1`);
	}

	/** Whether a new table of a MySQL database can hold any character by default. */
	holdsUnicode(schema: string): Promise<boolean> {
		return this.#finds(
			`SELECT 1 FROM information_schema.SCHEMATA WHERE SCHEMA_NAME = ${quoteLiteral(schema, 'mysql')} AND DEFAULT_CHARACTER_SET_NAME = 'utf8mb4'`,
		);
	}

	/** MySQL and MariaDB each have collations that the other lacks. */
	hasCollation(name: string): Promise<boolean> {
		return this.#finds(`SELECT CONVERT('' USING ${name.split('_')[0]!}) COLLATE ${name}`).catch((error: unknown) => {
			if (!(error instanceof DatabaseError)) throw error;
			return false;
		});
	}

	isMariadb(): Promise<boolean> {
		return this.#finds("SELECT 1 FROM DUAL WHERE @@version LIKE '%MariaDB%'");
	}

	/** The columns of each index that is valid and covers every row. An expression has no name. */
	async indexes({schema, name, facts}: Relation): Promise<(string | undefined)[][]> {
		const rows = await ask(
			this.#connection,
			this.#dialect === 'mysql'
				? `SELECT INDEX_NAME, COLUMN_NAME FROM information_schema.STATISTICS
					WHERE TABLE_SCHEMA = ${quoteLiteral(schema, 'mysql')} AND TABLE_NAME = ${quoteLiteral(name, 'mysql')}
					AND INDEX_TYPE <> 'FULLTEXT' ORDER BY INDEX_NAME, SEQ_IN_INDEX`
				: `SELECT x.indexrelid, a.attname FROM pg_catalog.pg_index x
					CROSS JOIN pg_catalog.unnest(x.indkey::pg_catalog.int2[]) WITH ORDINALITY k (number, place)
					LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = x.indrelid AND a.attnum = k.number
					WHERE x.indrelid = ${quoteLiteral(facts.quoted)}::pg_catalog.regclass
					AND x.indisvalid AND x.indpred IS NULL AND k.place <= x.indnkeyatts ORDER BY x.indexrelid, k.place`,
		);
		const indexes = new Map<string | undefined, (string | undefined)[]>();
		for (const [index, column] of rows) indexes.set(index, [...(indexes.get(index) ?? []), column]);
		return [...indexes.values()];
	}

	async #finds(query: string): Promise<boolean> {
		if (!this.#answers.has(query)) this.#answers.set(query, (await ask(this.#connection, query)).length > 0);
		return this.#answers.get(query)!;
	}
}
