import type {Cells, RelationDefinition} from '../../catalog/index.js';
import type {DatabaseError} from '../../errors/index.js';
import {quoteLiteral} from '../../sql/internal.js';
import type {Server} from '../server.js';
import {columnsIn, unescaped} from './keys.js';

const checked = new WeakMap<RelationDefinition, Map<string, string[]>>();

/** The columns of a CHECK that has failed. The first failure asks for them, which spares `open` a query. */
export async function checkedColumns(
	{table, constraint}: DatabaseError,
	relations: readonly RelationDefinition[],
	{mariadb}: Server,
	ask: (sql: string) => Promise<Cells[]>,
): Promise<readonly string[]> {
	if (constraint === undefined) return [];
	const literal = (text: string): string => quoteLiteral(text, {dialect: 'mysql'});
	for (const relation of relations.filter(({name}) => name === table)) {
		// MariaDB calls a column's own CHECK table.column.
		const own = relation.columns.find(({name}) => constraint === `${relation.name}.${name}`);
		const known = own ? [own.name] : checked.get(relation)?.get(constraint);
		if (known) return known;
		const [row] = await ask(`SELECT CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS
			WHERE CONSTRAINT_SCHEMA = ${literal(relation.schema)} AND CONSTRAINT_NAME = ${literal(constraint)}
			${mariadb ? `AND TABLE_NAME = ${literal(relation.name)}` : ''}`);
		if (!row) continue;
		const columns = columnsIn(mariadb ? String(row[0]) : unescaped(String(row[0])));
		checked.set(relation, (checked.get(relation) ?? new Map<string, string[]>()).set(constraint, columns));
		return columns;
	}

	return [];
}
