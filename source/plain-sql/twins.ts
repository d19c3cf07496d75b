import type {Item, Source} from './expressions.js';

const listEnds = new Set('having window order limit offset fetch for union intersect except ) ;'.split(' '));

/** The lists whose items the server must recognise in the select list: GROUP BY, ORDER BY and DISTINCT ON. */
function* listsOf({items}: Source): Generator<[from: number, to: number]> {
	for (const [index, {word}] of items.entries()) {
		const previous = items[index - 1]?.word ?? '';
		const isOn = word === '(' && previous === 'on' && items[index - 2]?.word === 'distinct';
		if (!isOn && !(word === 'by' && (previous === 'group' || previous === 'order'))) continue;
		let to = index + 1;
		for (let depth = 0; to < items.length && (depth > 0 || !listEnds.has(items[to]!.word)); to++)
			depth += Number(items[to]!.word === '(') - Number(items[to]!.word === ')');
		yield [index + 1, to];
	}
}

/**
 * The inputs that must be one parameter, since they stand in an expression that is repeated in such a list, each with the
 * index of the first of its kind. Other uses of a name stay apart, so that each can have the type that its place needs.
 */
export function twinInputs(source: Source): Map<number, number> {
	const {items, text} = source;
	const twins = new Map<number, number>();
	const spelling = (item: Item | undefined): string | undefined =>
		item && (item.token.kind === 'word' && !item.expression ? item.word : text.slice(item.start, item.end));
	const match = (first: number, last: number): void => {
		const run = items.slice(first, last + 1);
		if (!run.some(item => item.expression?.sigil === '$')) return;
		for (const start of items.keys()) {
			if (!run.every((item, at) => spelling(item) === spelling(items[start + at]))) continue;
			for (const [at, item] of run.entries())
				if (item.expression) twins.set(start + at, twins.get(first + at) ?? first + at);
		}
	};

	const addParts = (from: number, to: number): void => {
		for (const [first, end] of source.parts(from, to)) {
			let last = end;
			while (last > first && /^(?:asc|desc|nulls|first|last)$/.test(items[last]!.word)) last--;
			const open = items[last]?.word === ')' ? source.opening(last) : -1;
			const isGroup = open === first || (open > first && /^(?:rollup|cube|sets)$/.test(items[open - 1]!.word));
			if (isGroup) addParts(open + 1, last);
			else match(first, last);
		}
	};

	for (const [from, to] of listsOf(source)) addParts(from, to);
	return twins;
}
