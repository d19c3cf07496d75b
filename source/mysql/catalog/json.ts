import type {Cells, Relation} from '../../catalog/index.js';
import {ValueError} from '../../errors/index.js';
import {type Codec, type Stored, jsonCodec, survivesDouble} from '../../types/index.js';
import type {Server} from '../server.js';

/** MariaDB keeps JSON as the text that it is given. */
const textual = jsonCodec({binary: false});

/** Without one of these, a text has no number that MySQL could change. */
const mayChange = /\d(?:[\d.]{15}|[eE])|-0(?![.\d])/;
const stringsAndNumbers = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** MySQL keeps a number inside JSON as a 64-bit integer, or else as a double. */
function keptNumber(digits: string): string {
	if (digits === '-0') return '-0.0';
	const integer = /^-?\d{1,20}$/.test(digits) ? BigInt(digits) : undefined;
	if ((integer !== undefined && integer >= -(2n ** 63n) && integer < 2n ** 64n) || survivesDouble(digits))
		return digits;
	const shown = digits.length > 40 ? `${digits.slice(0, 40)}…` : digits;
	throw new ValueError(`MySQL would round the number ${shown} inside JSON to a double; give it as a string`);
}

/** JSON text as MySQL is to get it. */
export function admit(stored: Stored): Stored {
	const text = String(stored);
	if (!mayChange.test(text)) return text;
	return text.replaceAll(stringsAndNumbers, token => (token.startsWith('"') ? token : keptNumber(token)));
}

/** MySQL parses JSON, and keeps the keys in an order of its own. */
const parsed: Codec = {...textual, unordered: true, encode: value => admit(textual.encode(value))};

export const jsonOf = ({mariadb}: Pick<Server, 'mariadb'>): Codec => (mariadb ? textual : parsed);

/** Refuses JSON that MySQL would round. A cell that was read, or copied from another record, has met no codec. */
export function checkJson({mariadb}: Server, relation: Relation, rows: readonly Cells[]): void {
	for (const {index, native} of mariadb ? [] : relation.columns) {
		if (native.kind !== 'json') continue;
		try {
			for (const row of rows) if (typeof row[index] === 'string') admit(row[index]);
		} catch (error) {
			throw relation.shape.locate(error, index);
		}
	}
}
