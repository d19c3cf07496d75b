import {UsageError, checkOptions, describeValue} from '../../errors/index.js';
import {type Dialect, type PlaceholderStyle, type RenderOptions, resolveDialect, resolveStyle} from '../dialect.js';
import {flatten} from './flatten.js';
import {Embeddable, Fragment, NamedValue, RepeatedValue} from './fragment.js';
import {placeholderNamer} from './placeholder-names.js';

/** A statement as a driver takes it. */
export interface RenderedSql {
	text: string;
	/** The values to bind, in the order of their placeholders. */
	values: unknown[];
}

const prefixes = {$1: '$', '@p1': '@p', ':1': ':', '@name': '@p', ':name': ':p'};

/** The placeholder of the value with this number, from 1, where no column gives it a name. */
export function numberedPlaceholder(style: PlaceholderStyle, number: number): string {
	return style === '?' ? '?' : `${prefixes[style]}${number}`;
}

/** Renders with checked options, and adds the placeholder of each value to `placeholders` if that is given. */
export function renderAs(
	fragment: Fragment,
	dialect: Dialect,
	style: PlaceholderStyle,
	placeholders?: string[],
): RenderedSql {
	const values: unknown[] = [];
	const nameFor = style === '@name' || style === ':name' ? placeholderNamer(dialect) : undefined;
	let repeated: Map<RepeatedValue, string> | undefined;

	function bind(value: unknown, column?: string): string {
		if (value instanceof Embeddable)
			throw new UsageError('A query is SQL only to its database. Here, use its toSql().');
		const number = values.push(value);
		const placeholder = nameFor
			? style.charAt(0) + nameFor(column ?? `p${number}`)
			: numberedPlaceholder(style, number);
		placeholders?.push(placeholder);
		return placeholder;
	}

	const text = flatten(fragment, dialect, value => {
		if (value instanceof NamedValue) return bind(value.value, value.name);
		if (!(value instanceof RepeatedValue)) return bind(value);
		if (style !== '$1') return bind(value.value);
		repeated ??= new Map();
		const placeholder = repeated.get(value) ?? bind(value.value);
		repeated.set(value, placeholder);
		return placeholder;
	});
	return {text, values};
}

const optionNames = ['dialect', 'placeholders'];

/**
Turns a fragment into text with placeholders, and the values for them, untouched.

@example
render(sql`SELECT * FROM candy WHERE id = ${7}`, {dialect: 'mysql'});
// {text: 'SELECT * FROM candy WHERE id = ?', values: [7]}
*/
export function render(fragment: Fragment, options: RenderOptions = {}): RenderedSql {
	if (!(fragment instanceof Fragment)) {
		throw new UsageError(`render takes a fragment made by sql\`…\`, but got ${describeValue(fragment)}.`);
	}

	checkOptions('render', options, optionNames);
	const dialect = resolveDialect(options.dialect);
	return renderAs(fragment, dialect, resolveStyle(dialect, options.placeholders));
}
