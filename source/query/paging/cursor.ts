import {createHash} from 'node:crypto';
import type {Cell, Cells} from '../../catalog/index.js';
import {UsageError} from '../../errors/index.js';

/** Programs store cursors, so a later format gets another number and this one stays readable. */
const version = 'p1';

const digest = (text: string): string => createHash('sha256').update(text).digest('base64url').slice(0, 11);

/** `p1.ORDER.VALUES.CHECK`: a digest of the order, the last row's cells as base64url JSON, and a digest of all that. */
export function encodeCursor(order: string, cells: Cells): string {
	const values = cells.map(cell => (Buffer.isBuffer(cell) ? {hex: cell.toString('hex')} : cell));
	const body = `${version}.${digest(order)}.${Buffer.from(JSON.stringify(values)).toString('base64url')}`;
	return `${body}.${digest(body)}`;
}

export function invalidCursor(): UsageError {
	return new UsageError('The page cursor is not valid. Pass the `next` of the page before, unchanged.');
}

function cellOf(value: unknown): Cell {
	if (value === null || typeof value === 'string' || typeof value === 'number') return value;
	const {hex} = value as {hex?: unknown};
	if (typeof hex !== 'string') throw invalidCursor();
	return Buffer.from(hex, 'hex');
}

export function decodeCursor(order: string, cursor: unknown): Cells {
	const parts = typeof cursor === 'string' ? cursor.split('.') : [];
	if (parts.length !== 4 || parts[0] !== version || parts[3] !== digest(parts.slice(0, 3).join('.')))
		throw invalidCursor();
	if (parts[1] !== digest(order)) {
		throw new UsageError('The page cursor belongs to a query on another relation or in another order.');
	}

	try {
		return (JSON.parse(Buffer.from(parts[2]!, 'base64url').toString()) as unknown[]).map(cellOf);
	} catch {
		throw invalidCursor();
	}
}
