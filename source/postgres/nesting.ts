// Rows inside a row, as their literals one after another. Each field is the text that a direct read gives.
import type {Cell} from '../catalog/index.js';
import type {Nesting} from '../engine/index.js';
import {concat, sql} from '../sql/internal.js';

/** Rows of more characters than this are better sent one by one. */
const longestCell = 2 ** 25;

const [quote, backslash, comma, close] = [0x22, 0x5c, 0x2c, 0x29];
const doubled = /["\\](.)/gs;

/** The server writes a field in quotes if it needs them, and doubles each quote and backslash in it. */
function readRows(text: string): Cell[][] {
	const rows: Cell[][] = [];
	for (let at = 0; at < text.length; at++) {
		const cells: Cell[] = [];
		do {
			const start = ++at;
			let code = text.charCodeAt(at);
			if (code === quote) {
				let escapes = false;
				while (++at < text.length) {
					code = text.charCodeAt(at);
					if (code !== quote && code !== backslash) continue;
					if (text.charCodeAt(at + 1) !== code) break;
					escapes = true;
					at++;
				}

				const field = text.slice(start + 1, at++);
				cells.push(escapes ? field.replace(doubled, '$1') : field);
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
