// Rows inside a row, as their literals one after another. Each field is the text that a direct read gives.
import type {Cell} from '../catalog/index.js';
import type {Nesting} from '../engine/index.js';
import {ValueError} from '../errors/index.js';
import {concat, sql} from '../sql/internal.js';

/** Rows of more characters than this are better sent one by one. */
const longestCell = 2 ** 25;

const [quote, comma, close] = [0x22, 0x2c, 0x29];

/** The server writes a field in quotes if it needs them, and doubles each quote and backslash in it. */
function readRows(text: string): Cell[][] {
	const rows: Cell[][] = [];
	const hasBackslash = text.includes('\\');
	for (let at = 0; at < text.length; at++) {
		const cells: Cell[] = [];
		do {
			let start = ++at;
			let code = text.charCodeAt(at);
			if (code === quote) {
				let field = '';
				// Of two quotes, the second starts the next piece.
				for (at = ++start; (at = text.indexOf('"', at) + 1) > 0; start = at++) {
					field += text.slice(start, at - 1);
					if (text.charCodeAt(at) !== quote) break;
				}

				if (at === 0) throw new ValueError('the literal of a linked row has no closing quote');
				cells.push(hasBackslash ? field.replaceAll('\\\\', '\\') : field);
			} else {
				while (code !== comma && code !== close && at < text.length) code = text.charCodeAt(++at);
				cells.push(at === start ? null : text.slice(start, at));
			}
		} while (text.charCodeAt(at) === comma);

		rows.push(cells);
	}

	return rows;
}

export const nesting: Nesting = {
	row: items => concat('ROW(', sql.join(items), ')'),
	cell(select, lone, capped) {
		// The literal of an array would quote each row once more.
		const rows = lone
			? concat('(', select, ')::pg_catalog.text')
			: concat('pg_catalog.array_to_string(ARRAY(', select, "), '')");
		return capped ? concat('pg_catalog.left(', rows, `, ${longestCell})`) : rows;
	},
	read: cell => (cell.length < longestCell ? readRows(cell) : undefined),
};
