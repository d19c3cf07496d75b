import type {Relation} from '../../catalog/index.js';
import type {Connection, Engine} from '../../engine/index.js';
import {DatabaseError} from '../../errors/index.js';
import {quoteLiteral} from '../../sql/internal.js';
import {ask} from '../access.js';
import type {Index} from './indexes.js';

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

	/** A type in SQL as the catalog would spell it, or `undefined` if the server has no such type. */
	async spelling(type: string): Promise<string | undefined> {
		if (this.#dialect === 'postgres') {
			if (!(await this.hasType(type))) return undefined;
			// Only a plan shows a modifier as the server has read it, on every version.
			const plan = await ask(this.#connection, `EXPLAIN (VERBOSE, FORMAT JSON) SELECT CAST(NULL AS ${type}\n)`);
			const [{Plan}] = JSON.parse(plan[0]![0]!) as [{Plan: {Output: [string]}}];
			return Plan.Output[0].split('::').at(-1);
		}

		try {
			await ask(this.#connection, `CREATE TEMPORARY TABLE relvar_probe (c ${type}\n) CHARACTER SET utf8mb4`);
		} catch (error) {
			if (!(error instanceof DatabaseError)) throw error;
			// A user who may not make one is taken at their word.
			return /denied/.test(error.message) ? type.toLowerCase() : undefined;
		}

		const [column] = await ask(this.#connection, 'SHOW COLUMNS FROM relvar_probe');
		await ask(this.#connection, 'DROP TEMPORARY TABLE relvar_probe');
		return /^json$/i.test(type) ? 'json' : column![1];
	}

	/** The indexes that are valid. */
	async indexes({schema, name, facts}: Relation): Promise<Index[]> {
		const rows = await ask(
			this.#connection,
			this.#dialect === 'mysql'
				? `SELECT INDEX_NAME, COLUMN_NAME, COLLATION = 'D', NON_UNIQUE = 0, LOWER(INDEX_TYPE) FROM information_schema.STATISTICS
				WHERE TABLE_SCHEMA = ${quoteLiteral(schema, 'mysql')} AND TABLE_NAME = ${quoteLiteral(name, 'mysql')} ORDER BY INDEX_NAME, SEQ_IN_INDEX`
				: `SELECT i.relname, a.attname, x.indoption[k.place - 1] & 1, x.indisunique::pg_catalog.int4, m.amname, x.indpred, o.opcname
				FROM pg_catalog.pg_index x JOIN pg_catalog.pg_class i ON i.oid = x.indexrelid JOIN pg_catalog.pg_am m ON m.oid = i.relam
				CROSS JOIN pg_catalog.unnest(x.indkey::pg_catalog.int2[]) WITH ORDINALITY k (number, place)
				JOIN pg_catalog.pg_opclass o ON o.oid = x.indclass[k.place - 1]
				LEFT JOIN pg_catalog.pg_attribute a ON a.attrelid = x.indrelid AND a.attnum = k.number
				WHERE x.indrelid = ${quoteLiteral(facts.quoted)}::pg_catalog.regclass AND x.indisvalid ORDER BY x.indexrelid, k.place`,
		);
		const indexes = new Map<string | undefined, Index>();
		for (const [own, column, descending, unique, method, where, operatorClass] of rows) {
			const parts = [...(indexes.get(own)?.parts ?? []), {column, descending: descending === '1', operatorClass}];
			indexes.set(own, {name: own, parts, unique: unique === '1', method: method!, where});
		}

		return [...indexes.values()];
	}

	async #finds(query: string): Promise<boolean> {
		if (!this.#answers.has(query)) this.#answers.set(query, (await ask(this.#connection, query)).length > 0);
		return this.#answers.get(query)!;
	}
}
