import type {Cells} from '../../catalog/index.js';
import type {Syntax} from '../../engine/index.js';

/** The bytes that a collation's sort key takes for a character, with room to spare. */
const keyBytes = 8;
const widestSort = 2 ** 20;

/**
 * Reads the first rows of an order. Where the server sorts by only the start of each value, they are the right rows if
 * their own values, which `sortedBy` gives, are no longer than that. If not, they are read again with a wider sort.
 */
export async function sortedInFull<T>(
	{sortPrefix}: Pick<Syntax, 'sortPrefix'>,
	read: (bytes?: number) => Promise<T>,
	sortedBy: (result: T) => Cells,
	bytes?: number,
): Promise<T> {
	const result = await read(bytes);
	if (!sortPrefix) return result;
	const longest = sortedBy(result).reduce<number>(
		(most, cell) => Math.max(most, typeof cell === 'number' ? 0 : (cell?.length ?? 0)),
		0,
	);
	const needed = Math.min(widestSort, 2 ** Math.ceil(Math.log2(longest * keyBytes)));
	if (needed <= (bytes ?? sortPrefix.bytes)) return result;
	return sortedInFull({sortPrefix}, read, sortedBy, needed);
}
