import type {Cells, Column, Relation} from '../../catalog/index.js';
import type {Connection} from '../../engine/index.js';
import {columnsSet, quotedNames} from '../../record/index.js';
import {ByteWriter} from '../protocol/byte-writer.js';
import {insertCounting} from './insert.js';

const specials = /[\\\t\n\r]/g;
const escapes: Record<string, string> = {
	'\\': '\\\\',
	'\t': String.raw`\t`,
	'\n': String.raw`\n`,
	'\r': String.raw`\r`,
};

const [tab, newline] = [0x09, 0x0a];

function copyText(columns: readonly Column[], rows: readonly Cells[]): Buffer {
	const indexes = columns.map(column => column.index);
	const bytes = new ByteWriter(rows.length * indexes.length * 24);
	for (const row of rows) {
		for (const index of indexes) {
			const cell = row[index] as string | number | null;
			const text = cell === null ? String.raw`\N` : typeof cell === 'string' ? cell : String(cell);
			bytes.reserve(text, 1);
			if (!bytes.addPlain(text)) {
				const escaped = cell === null ? text : text.replaceAll(specials, found => escapes[found]!);
				bytes.reserve(escaped, 1);
				bytes.add(escaped);
			}

			bytes.buffer[bytes.length++] = tab;
		}

		bytes.buffer[bytes.length - 1] = newline;
	}

	return bytes.finish();
}

/** COPY where it means the same as INSERT would. It cannot ask for a default in some rows only, or write through a view. */
export function copy(
	relation: Relation,
	rows: readonly Cells[],
	supported: boolean,
): (connection: Connection) => Promise<number> {
	const {columns, uniform} = columnsSet(relation, rows);
	if (!supported || !uniform || columns.length === 0 || !relation.facts.definition.copyable) {
		return connection => insertCounting(connection, relation, rows);
	}

	const text = `COPY ${relation.facts.quoted} (${quotedNames(columns).join(', ')}) FROM STDIN`;
	const data = copyText(columns, rows);
	return connection => connection.copy(text, data);
}
