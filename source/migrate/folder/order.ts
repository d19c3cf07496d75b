export const compare = <T>(a: T, b: T): number => (a < b ? -1 : a > b ? 1 : 0);

/** Runs of digits compare as numbers, and case is ignored. No locale has a say, so every machine gives one order. */
export function naturalOrder(a: string, b: string): number {
	// The runs of digits land on the odd places.
	const partsOf = (name: string): string[] =>
		name
			.toLowerCase()
			.replace(/\.sql$/, '')
			.split(/(\d+)/);
	const [left, right] = [partsOf(a), partsOf(b)];
	for (const [index, part] of left.entries()) {
		const other = right[index];
		if (other === undefined) return 1;
		// `1_a` comes before `1.1_b`, as version 1 does before 1.1.
		const key = (text: string, parts: string[]): string => (text === '.' && index < parts.length - 1 ? '\uFFFF' : text);
		const order = index % 2 === 1 ? compare(BigInt(part), BigInt(other)) : compare(key(part, left), key(other, right));
		if (order !== 0) return order;
	}

	return left.length - right.length || compare(a, b);
}
