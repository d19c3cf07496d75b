import type {Relation} from '../../catalog/index.js';
import {type CallContext, type Connection, givenValues} from '../../engine/index.js';
import {DatabaseError, RelvarError, UsageError, didYouMean} from '../../errors/index.js';
import {type Output, Source, Template, tableOf} from '../../plain-sql/index.js';
import {lineAndColumn, placeholdersOf, splitStatements} from '../../sql/internal.js';
import {type Codec, setOwn} from '../../types/index.js';
import {Certainty} from './certainty.js';

/** A file of SQL, by its path as messages show it and its name in `queries`. */
export interface QueryFile {
	readonly path: string;
	readonly name: string;
	readonly text: string;
}

/** One use of an input. Its codec is known where the server or a column says what it takes. */
export interface Use {
	readonly name: string;
	readonly member: string | undefined;
	readonly isList: boolean;
	codec?: Codec | undefined;
}

export interface DescribedQuery extends QueryFile {
	readonly relations: ReadonlyMap<string, Relation>;
	/** By name, or else in order. */
	readonly isNamed: boolean;
	readonly isBulk: boolean;
	readonly uses: readonly Use[];
	/** Absent where the server does not say what comes back. A column has no codec if its type follows a value's. */
	readonly columns:
		readonly {readonly name: string; readonly codec: Codec | undefined; readonly certain: boolean}[] | undefined;
	readonly records: readonly Output[];
	readonly notNull: readonly string[];
	readonly reads: Readonly<Record<string, string>>;
	/** Whether an array of the result may have several dimensions, which its type does not show. */
	readonly nests: boolean;
}

/** Stands for the value of an input, so that each parameter can be traced back to its name. */
class Marker {
	readonly use: Use;

	constructor(use: Use) {
		this.use = use;
	}
}

/** What `&p.*` and `$p.*` are about: the table of that alias, the relation of that name, or the statement's first. */
function relationsIn(source: Source): Map<string, Relation> {
	const {tables} = source.references;
	const names = source.items.flatMap(({expression: own}) =>
		own && (own.sigil === '&' || own.member === '*') ? own.name : [],
	);
	return new Map(
		names.flatMap(name => {
			const called = tables.find(({alias}) => alias?.text === name);
			const relation =
				(called && tableOf(source, called)) ??
				source.catalog.find(name) ??
				tables.map(table => tableOf(source, table)).find(Boolean);
			return relation ? [[name, relation] as const] : [];
		}),
	);
}

/** The uses of the inputs, and values to build the statement with. */
function probeOf(source: Source, isTyped: boolean): {uses: Use[]; isNamed: boolean; values: unknown[]} {
	const uses: Use[] = [];
	const standIn = (use: Use): unknown => (isTyped ? new Marker(use) : '');
	const inputs: Record<string, unknown> = {};
	for (const {name, member, isList, start} of source.items.flatMap(({expression}) =>
		expression?.sigil === '$' ? expression : [],
	)) {
		if (uses.some(use => use.name === name && use.member === member && use.isList === isList)) continue;
		const relation = source.relations.get(name);
		const column =
			relation && member !== undefined && member !== '*' ? source.columnOf(relation, member, start) : undefined;
		const use = {name, member: column?.name ?? member, isList, codec: column?.codec};
		const value = column ? null : isList ? [standIn(use)] : standIn(use);
		uses.push(use);
		if (member === undefined) setOwn(inputs, name, value);
		else setOwn(inputs, name, {...(inputs[name] as object), ...(member !== '*' && {[use.member!]: value})});
	}

	if (uses.length > 0) return {uses, isNamed: true, values: [inputs]};
	const {count} = placeholdersOf(source.text, source.catalog.settings.dialect);
	uses.push(...Array.from({length: count}, (_, at) => ({name: String(at), member: undefined, isList: false})));
	return {uses, isNamed: false, values: uses.map(standIn)};
}

/** The offset in the file of what the server points at in the statement that was sent, whose lines are the file's. */
function offsetOf(error: DatabaseError, sent: string, {text, items}: Source): number {
	const near = /near '(.*)' at line \d+\.$/s.exec(error.message)?.[1];
	const position =
		error.position ?? (near === undefined ? undefined : near === '' ? sent.trimEnd().length : sent.lastIndexOf(near));
	if (position === undefined || position < 0) {
		const name = /'([^']*)'/.exec(error.message)?.[1]?.split('.').at(-1)?.toLowerCase();
		return (items.find(({word}) => word.replaceAll('`', '') === name) ?? items[0]!).start;
	}

	const {line, column} = lineAndColumn(sent, position);
	const [sentLine = '', ownLine = ''] = [sent, text].map(all => all.split('\n')[line - 1]);
	const word = /^(?:\w+|.)?/.exec(sentLine.slice(column - 1))![0];
	const startsOf = (own: string): number[] =>
		[...own.matchAll(/[$&]?\w+|./g)].filter(([token]) => token === word).map(({index}) => index);
	const within = startsOf(ownLine)[startsOf(sentLine).indexOf(column - 1)] ?? Math.min(column - 1, ownLine.length);
	return text.split('\n', line).join('\n').length - ownLine.length + within;
}

function assertedIn({text}: QueryFile, names: readonly string[], rename: (name: string) => string): string[] {
	const heading = /^(?:\s*--.*)*/.exec(text)![0];
	const listed = [...heading.matchAll(/^\s*--[ \t]*not null[ \t]*:(.*)/gim)]
		.flatMap(([, list]) => list!.split(','))
		.map(name => name.trim().replace(/^(["`])(.*)\1$/, '$2'));
	return listed.filter(Boolean).map(name => {
		const own = [name, rename(name)].find(spelt => names.includes(spelt));
		if (own === undefined)
			throw new UsageError(`At line 1, column 1: the result has no column "${name}".${didYouMean(name, names)}`);
		return own;
	});
}

/** Whether it reads a column that was declared with several dimensions, or makes an array of what may be arrays. */
function mayNest(source: Source): boolean {
	const words = source.items.map(({word}) => word.replaceAll('"', '').toLowerCase());
	const arrays = source.references.tables
		.flatMap(table => tableOf(source, table)?.facts.definition.columns ?? [])
		.filter(({codec}) => codec.kind === 'array');
	const isArray = (word: string): boolean =>
		word === '[' || word.includes('array') || arrays.some(({name}) => name.toLowerCase() === word);
	const inside = (open: number): string[] => {
		let depth = 0;
		const end = words.findIndex(
			(word, at) => at >= open && (depth += Number('(['.includes(word)) - Number(')]'.includes(word))) === 0,
		);
		return words.slice(open + 1, end);
	};

	return (
		arrays.some(({name, dimensions}) => dimensions && (words.includes(name.toLowerCase()) || words.includes('*'))) ||
		words.some((word, at) => word === 'array_fill' || (/^array(?:_agg)?$/.test(word) && inside(at + 1).some(isArray)))
	);
}

async function describe(
	file: QueryFile,
	{catalog, engine}: CallContext,
	connection: Connection,
): Promise<DescribedQuery> {
	const [first, second] = splitStatements(file.text, engine.dialect);
	const bare = new Source(file.text, catalog, new Map());
	if (!first || second)
		throw bare.fault(second?.start ?? 0, `a file holds one statement, and this has ${first ? 'more' : 'none'}.`);
	const source = new Source(file.text, catalog, relationsIn(bare));
	const template = new Template(source, engine);
	const {uses, isNamed, values} = probeOf(source, engine.dialect === 'postgres');
	const statement = template.statements(values)[0]!;
	const {parameters, fields} = await connection.describe(statement.text).catch((error: unknown) => {
		throw error instanceof DatabaseError ? source.fault(offsetOf(error, statement.text, source), error.message) : error;
	});
	// A name that is used in several places must suit each.
	const typed = givenValues(statement).flatMap((value, at): Use[] => {
		const marker: unknown = Array.isArray(value) ? value[0] : value;
		return marker instanceof Marker
			? [{...marker.use, codec: Array.isArray(value) ? parameters?.[at]?.element : parameters?.[at]}]
			: [];
	});
	const names = fields.map(({name}) => name);
	const twice = names.find((name, at) => names.indexOf(name) !== at);
	if (twice !== undefined)
		throw source.fault(first.start, `the result has several columns named "${twice}". Give each its own name with AS.`);
	const notNull = assertedIn(file, names, catalog.settings.rename);
	const certainty = new Certainty(new Source(statement.text, catalog, new Map()));
	const found = certainty.outputs;
	const outputs = found?.length === fields.length ? found : undefined;
	const mayVary = !parameters && certainty.selectsParameters;
	const columns = fields.map(({name, codec, mayBeNull}, at) => ({
		name,
		codec: mayVary && (outputs?.[at]!.varies ?? true) ? undefined : codec,
		certain: notNull.includes(name) || (outputs?.[at]!.certain === true && mayBeNull !== true),
	}));
	const isUndescribed = fields.length === 0 && source.items.some(({word}) => word === 'call' || word === 'returning');
	return {
		...file,
		relations: source.relations,
		isNamed,
		isBulk: template.isBulk,
		uses: [...uses, ...typed],
		columns: isUndescribed ? undefined : columns,
		records: template.records,
		notNull,
		reads: Object.fromEntries(
			columns.flatMap(({name, codec}) =>
				codec && engine.describedCodec?.(codec.name, codec) ? [[name, codec.name]] : [],
			),
		),
		nests: mayNest(source),
	};
}

/** Has the server read each file, and runs none. The error names every file that is refused. */
export function describeQueries(context: CallContext, files: readonly QueryFile[]): Promise<DescribedQuery[]> {
	return context.withConnection(async connection => {
		const [described, faults]: [DescribedQuery[], string[]] = [[], []];
		for (const file of files) {
			try {
				described.push(await describe(file, context, connection));
			} catch (error) {
				if (!(error instanceof RelvarError) || connection.session.lost) throw error;
				const [, line = 1, column = 1] = /line (\d+), column (\d+)/.exec(error.message) ?? [];
				faults.push(`${file.path}:${line}:${column}: ${error.message.replace(/^At line \d+, column \d+: /, '')}`);
			}
		}

		if (faults.length > 0) throw new UsageError(faults.join('\n'));
		return described;
	});
}
