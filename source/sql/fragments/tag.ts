import {UsageError, checkArity, describeValue} from '../../errors/index.js';
import {checkIdentifier} from '../text/quote-identifier.js';
import {Fragment, FragmentBuilder, Identifier} from './fragment.js';

/** The type of the `sql` template tag. */
export interface SqlTag {
	<T = unknown>(strings: TemplateStringsArray, ...values: unknown[]): Fragment<T>;
	/** A quoted name. Several parts make a qualified one: `sql.id('shop', 'candy')`. A dot inside a part is kept. */
	id: (...parts: string[]) => Fragment;
	/**
	One placeholder for each value, with commas between and no parentheses.

	An empty list is an error, because no text is right for both `IN` and `NOT IN`.
	*/
	list: (values: Iterable<unknown>) => Fragment;
	/** Fragments in a row. The separator is SQL, and defaults to a comma. */
	join: (fragments: Iterable<Fragment>, separator?: Fragment | string) => Fragment;
	/** Text that goes into the statement as it is. Never give it anything that a user wrote. */
	raw: (text: string) => Fragment;
}

function itemsOf(owner: string, items: unknown): unknown[] {
	if (typeof items !== 'object' || items === null || !(Symbol.iterator in items) || ArrayBuffer.isView(items)) {
		throw new UsageError(`${owner} takes an array or another collection, but got ${describeValue(items)}.`);
	}

	return Array.from(items as Iterable<unknown>);
}

function tag<T>(strings: unknown, ...values: unknown[]): Fragment<T> {
	if (!Array.isArray(strings) || !('raw' in strings) || strings.length !== values.length + 1) {
		throw new UsageError(
			'sql is a template tag: write sql`…`, not sql(…). For text that you trust, use sql.raw(text).',
		);
	}

	if (strings.includes(undefined)) {
		throw new UsageError('This sql`…` has a backslash that JavaScript cannot read as an escape. Double it.');
	}

	return new Fragment(strings as string[], values);
}

function id(...parts: string[]): Fragment {
	if (parts.length === 0) throw new UsageError('sql.id needs a name.');
	for (const part of parts) checkIdentifier(part);
	return new Fragment(['', ''], [new Identifier(parts)]);
}

function list(values: Iterable<unknown>): Fragment {
	checkArity('sql.list', arguments, 1, 'Give the values as one array.');
	const items = itemsOf('sql.list', values);
	if (items.length === 0) {
		throw new UsageError('sql.list got no values, and SQL has no empty list. Handle the empty case before the call.');
	}

	const strings = new Array<string>(items.length + 1).fill(', ');
	strings[0] = '';
	strings[items.length] = '';
	return new Fragment(strings, items);
}

function join(fragments: Iterable<Fragment>, separator: Fragment | string = ', '): Fragment {
	if (typeof separator !== 'string' && !(separator instanceof Fragment)) {
		throw new UsageError(`The separator of sql.join must be a string or a fragment, not ${describeValue(separator)}.`);
	}

	const builder = new FragmentBuilder();
	for (const [index, item] of itemsOf('sql.join', fragments).entries()) {
		if (!(item instanceof Fragment)) {
			throw new UsageError(
				`sql.join takes fragments, but item ${index} is ${describeValue(item)}. For values, use sql.list.`,
			);
		}

		if (index > 0) builder.add(separator);
		builder.add(item);
	}

	return builder.build();
}

function raw(text: string): Fragment {
	checkArity('sql.raw', arguments, 1, 'For values, use the sql`…` tag.');
	if (typeof text !== 'string') throw new UsageError(`sql.raw takes a string, but got ${describeValue(text)}.`);
	return new Fragment([text], []);
}

/**
Writes SQL in which each `${value}` is a bound parameter. A fragment inside another becomes part of its text.

@example
const heavy = sql`weight > ${1}`;
const query = sql`SELECT * FROM ${sql.id('candy')} WHERE ${heavy} AND id IN (${sql.list([1, 2])})`;
*/
export const sql: SqlTag = Object.freeze(Object.assign(tag, {id, list, join, raw}));
