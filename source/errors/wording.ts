/** Edits between two names, where swapping two neighbours is one edit. */
function distance(a: string, b: string): number {
	let older: number[] = [];
	let previous = Array.from({length: b.length + 1}, (_, j) => j);
	for (let i = 1; i <= a.length; i++) {
		const row = [i];
		for (let j = 1; j <= b.length; j++) {
			const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
			const replace = previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
			row.push(Math.min(previous[j]! + 1, row[j - 1]! + 1, replace, swapped ? older[j - 2]! + 1 : Infinity));
		}

		older = previous;
		previous = row;
	}

	return previous[b.length]!;
}

const fold = (name: string): string => name.toLowerCase().replaceAll('_', '');

/** A sentence to append to a message, with its leading space, naming the nearest known name. Empty if none is near. */
export function didYouMean(name: string, known: Iterable<string>): string {
	const wanted = fold(name);
	let best: string | undefined;
	let least = Math.min(5, Math.max(2, Math.floor(wanted.length / 2) + 1));
	for (const candidate of known) {
		const folded = fold(candidate);
		const edits = Math.abs(folded.length - wanted.length) < least ? distance(wanted, folded) : least;
		if (edits < least) {
			best = candidate;
			least = edits;
		}
	}

	return best === undefined ? '' : ` Did you mean "${best}"?`;
}

/** A short phrase for a value in a message, such as `the string "abc"` or `an array`. */
export function describeValue(value: unknown): string {
	switch (typeof value) {
		case 'string':
			return `the string ${JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value)}`;
		case 'number':
		case 'bigint':
		case 'boolean':
			return `the ${typeof value} ${String(value)}`;
		case 'undefined':
			return 'undefined';
		case 'function':
		case 'symbol':
			return `a ${typeof value}`;
		case 'object': {
			if (value === null) return 'null';
			if (Array.isArray(value)) return 'an array';
			const name = (Object.getPrototypeOf(value) as {constructor?: {name?: string}} | null)?.constructor?.name;
			return !name || name === 'Object' ? 'an object' : `an instance of ${name}`;
		}
	}
}

/** In a test runner's sandbox, Node's own errors are of another realm. */
export const isError = (value: unknown): value is Error =>
	value instanceof Error || Object.prototype.toString.call(value) === '[object Error]';

/** The message of whatever was thrown. */
export const messageOf = (error: unknown): string => (isError(error) ? error.message : String(error));

export function reword(error: Error, message: string): void {
	error.stack = error.stack?.replace(error.message, () => message);
	error.message = message;
}
