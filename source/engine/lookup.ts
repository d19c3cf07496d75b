import type {Cells, Column, Relation} from '../catalog/index.js';
import {batches, sizeOf} from '../record/index.js';
import {type Fragment, concat} from '../sql/internal.js';
import type {Connection} from './connection/connection.js';
import type {Engine} from './engine.js';
import {statementOf} from './statement.js';
import {readAll, readWritten, whereMatch, writtenColumns} from './syntax.js';

interface Lookup {
	readonly relation: Relation;
	/** The columns of `relation` that must equal a key. */
	readonly columns: readonly Column[];
	readonly keys: readonly Cells[];
	/** Whether even one key is matched as many are, by a join. */
	readonly joined?: boolean | undefined;
	/** The clause that locks the rows of `t`. They are then taken in the order of the keys. */
	readonly lock?: string | undefined;
	/** Whether the rows of tables that inherit from it are left out, as they are from its keys. */
	readonly only?: boolean;
	/** Whether the rows were just written, and so are read as far as the role may. */
	readonly written?: boolean;
	/** Whether it only matters which keys are there, so that the rows have no cells. */
	readonly keysOnly?: boolean;
}

/** Finds the rows for many keys at once. The server does the matching, so its collations and casts hold. */
export async function lookUp(
	{syntax, dialect}: Pick<Engine, 'syntax' | 'dialect'>,
	connection: Connection,
	{relation, columns, keys, joined, lock, only, written, keysOnly}: Lookup,
	found: (keyIndex: number, cells: Cells) => void,
): Promise<void> {
	const head = `SELECT ${keysOnly ? '' : `${(written ? readWritten : readAll)(syntax, relation, 't.')}, `}`;
	const tail = lock ? ` ${lock}` : '';
	const target = `${only && relation.facts.definition.tableOid ? 'ONLY ' : ''}${relation.facts.quoted} AS t`;
	const reads = keysOnly ? undefined : written ? writtenColumns(relation) : relation.columns;
	const fragmentFor = (batch: readonly Cells[]): Fragment => {
		if (batch.length === 1 && !joined) {
			return concat(`${head}1 FROM ${target} WHERE `, whereMatch(syntax, columns, batch[0]!), tail);
		}

		return concat(
			`${head}s.n FROM `,
			syntax.keyTable(columns, batch),
			` ${syntax.orderedJoin} ${target} ON ${syntax.keyMatch(columns)}${lock && !syntax.joinsInOrder ? ' ORDER BY s.n' : ''}${tail}`,
		);
	};

	let offset = 0;
	for (const batch of batches(keys, {count: Infinity, bytes: syntax.limits.bytes}, sizeOf)) {
		const {rows} = await connection.run(statementOf(fragmentFor(batch), dialect, {reads}));
		for (const row of rows) found(offset + Number((row as unknown[]).pop()) - 1, row);
		offset += batch.length;
	}
}
