import {type Connection, plain} from '../../engine/index.js';
import {quoteLiteral} from '../../sql/internal.js';

export type Text = string | null;
export type Reader = <Row extends unknown[]>(
	columns: string,
	table: string,
	schemaColumn: string,
	condition?: string,
) => Promise<[string, ...Row][]>;

export const idOf = (first: string, second: string, third = ''): string => `${first}\0${second}\0${third}`;

/** Reads one table of `information_schema`. Only a plain equality keeps the server from opening every database. */
export function readerFor(connection: Pick<Connection, 'run'>, schemas: readonly string[]): Reader {
	return async (columns, table, schemaColumn, condition) => {
		if (schemas.length === 0) return [];
		const select = (schema: string): string =>
			`SELECT ${schemaColumn}, ${columns} FROM information_schema.${table} WHERE ${schemaColumn} = ${quoteLiteral(schema, {dialect: 'mysql'})}${condition ? ` AND ${condition}` : ''}`;
		// As plain text it takes one round trip, and the server works out the views behind these tables just once.
		const {rows} = await connection.run(plain(schemas.map(select).join(' UNION ALL ')));
		// MySQL 8 gives some of these columns as bytes.
		for (const row of rows as unknown[][]) {
			for (let index = 0; index < row.length; index++)
				if (row[index] instanceof Buffer) row[index] = String(row[index]);
		}

		return rows as never;
	};
}
