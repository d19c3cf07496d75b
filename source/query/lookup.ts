import type {Cells, Column, Relation} from '../catalog/index.js';
import {type Connection, type Engine, readAll, statementOf, whereMatch} from '../engine/index.js';
import {batches, sizeOf} from '../record/index.js';
import {type Fragment, concat} from '../sql/internal.js';

interface Lookup {
	readonly relation: Relation;
	/** The columns of `relation` that must equal a key. */
	readonly columns: readonly Column[];
	/** The columns that the keys' values come from, which give their types. */
	readonly keyColumns: readonly Column[];
	readonly keys: readonly Cells[];
	readonly orderBy?: readonly Column[];
	/** Whether the rows are locked for update. */
	readonly lock?: boolean;
	/** Whether it only matters which keys are there, so that the rows have no cells. */
	readonly keysOnly?: boolean;
}

/** Finds the rows for many keys at once. The server does the matching, so its collations and casts hold. */
export async function lookUp(
	{syntax, dialect}: Pick<Engine, 'syntax' | 'dialect'>,
	connection: Connection,
	{relation, columns, keyColumns, keys, orderBy = [], lock, keysOnly}: Lookup,
	found: (keyIndex: number, cells: Cells) => void,
): Promise<void> {
	const order = orderBy.length > 0 ? ` ORDER BY ${orderBy.map(column => `t.${column.quoted}`).join(', ')}` : '';
	const head = `SELECT ${keysOnly ? '' : `${readAll(syntax, relation, 't.')}, `}`;
	const tail = order + (lock ? ` ${syntax.lockJoined}` : '');
	const target = `${relation.facts.quoted} AS t`;
	const fragmentFor = (batch: readonly Cells[]): Fragment => {
		if (batch.length === 1 && keyColumns === columns) {
			return concat(`${head}1 FROM ${target} WHERE `, whereMatch(syntax, columns, batch[0]!), tail);
		}

		return concat(
			`${head}s.n FROM `,
			syntax.keyTable(keyColumns, batch),
			` ${syntax.orderedJoin} ${target} ON ${syntax.keyMatch(columns, keyColumns)}${tail}`,
		);
	};

	let offset = 0;
	for (const batch of batches(keys, {count: Infinity, bytes: syntax.limits.bytes}, sizeOf)) {
		const {rows} = await connection.run(statementOf(fragmentFor(batch), dialect));
		for (const row of rows) found(offset + Number((row as unknown[]).pop()) - 1, row);
		offset += batch.length;
	}
}
