import type {Computation} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {type Fragment, codeOf, render} from '../../sql/internal.js';

/**
 * The server makes assignments from left to right, and each sees those before it. So computed ones go first, in an
 * order in which each still sees the row as it was.
 */
export function inReadingOrder(computed: readonly Computation[]): Computation[] {
	const wordsOf = (value: Fragment): string[] =>
		codeOf(render(value, {dialect: 'mysql'}).text, 'mysql').map(({text}) => text.toLowerCase());
	const left = new Map(computed.map(item => [item, wordsOf(item[1])]));
	const isRead = (item: Computation): boolean =>
		[...left].some(
			([other, words]) =>
				other !== item && [item[0].quoted, item[0].sqlName].some(name => words.includes(name.toLowerCase())),
		);
	return computed.map(() => {
		const next = [...left.keys()].find(item => !isRead(item));
		if (!next) {
			const names = [...left.keys()].map(([column]) => column.name).join(', ');
			throw new UsageError(`MySQL sets one column after another, so it cannot compute ${names} from each other.`);
		}

		left.delete(next);
		return next;
	});
}
