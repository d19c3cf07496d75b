import {isDate, isUint8Array} from 'node:util/types';
import {UsageError, checkOptions, describeValue} from '../../errors/index.js';
import {type Dialect, type PlaceholderStyle, type RenderOptions, resolveDialect, resolveStyle} from '../dialect.js';
import {type Literal, quoteLiteral} from '../text/quote-literal.js';
import {type Token, tokenize} from '../text/tokenize.js';
import {flatten} from './flatten.js';
import {Fragment, FragmentBuilder, RepeatedValue} from './fragment.js';
import {numberedPlaceholder} from './render.js';

/** What `render` and the statement builders give. */
interface Formattable {
	text: string;
	values: readonly unknown[];
	placeholders?: readonly string[];
}

/** A log line is wanted most when a value is bad, so one that has no literal is shown as a comment. */
function inline(value: unknown, dialect: Dialect): string {
	try {
		if (Array.isArray(value) && dialect === 'postgres') {
			return value.length === 0 ? "'{}'" : `ARRAY[${value.map(item => inline(item, dialect)).join(', ')}]`;
		}

		if (typeof value !== 'object' || value === null || isDate(value) || isUint8Array(value)) {
			return quoteLiteral(value as Literal, dialect);
		}

		const json = JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member));
		return quoteLiteral(json, dialect);
	} catch {
		return `/* ${describeValue(value).replaceAll('*', '\\u002a')} */`;
	}
}

/** The text that would be a placeholder if one started at this token. */
function candidate(tokens: Token[], index: number): string {
	const {text} = tokens[index]!;
	if (text !== '@' && text !== ':') return text;
	// `::name` is a cast, and `@@name` is a system variable.
	return tokens[index - 1]?.text === text ? text : text + (tokens[index + 1]?.text ?? '');
}

function toFragment({text, values, placeholders}: Formattable, dialect: Dialect, style: PlaceholderStyle): Fragment {
	const indexes = new Map(
		values.map((_, index) => [placeholders?.[index] ?? numberedPlaceholder(style, index + 1), index]),
	);
	const tokens = tokenize(text, dialect);
	const builder = new FragmentBuilder();
	let positional = 0;
	for (let index = 0; index < tokens.length; index++) {
		const written = tokens[index]!.text;
		const placeholder = candidate(tokens, index);
		const value = values[(placeholder === '?' && indexes.has('?') ? positional++ : indexes.get(placeholder)) ?? -1];
		if (value === undefined) {
			builder.add(written);
		} else {
			builder.value(value);
			if (placeholder !== written) index++;
		}
	}

	return builder.build();
}

function isFormattable(statement: unknown): statement is Formattable {
	const {text, values} = (statement ?? {}) as Partial<Formattable>;
	return typeof text === 'string' && Array.isArray(values);
}

/**
A fragment or a rendered statement with its values written into the text. It is for logs: run the bound form.

Give it the options that the statement was made with.

@example
formatSql(sql`SELECT * FROM candy WHERE name = ${"Jo's"}`);
// SELECT * FROM candy WHERE name = 'Jo''s'
*/
export function formatSql(statement: Fragment | Formattable, options: RenderOptions = {}): string {
	if (!(statement instanceof Fragment) && !isFormattable(statement)) {
		throw new UsageError(`formatSql takes a fragment or {text, values}, but got ${describeValue(statement)}.`);
	}

	checkOptions('formatSql', options, ['dialect', 'placeholders']);
	const dialect = resolveDialect(options.dialect);
	const style = resolveStyle(dialect, options.placeholders);
	const fragment = statement instanceof Fragment ? statement : toFragment(statement, dialect, style);
	return flatten(fragment, dialect, value => inline(value instanceof RepeatedValue ? value.value : value, dialect));
}
