import {type Catalog, type Relation, type RelationName, checkExpected, sameRelation} from '../catalog/index.js';
import {
	type CallContext,
	type ContextSource,
	type Result,
	StaleSchemaError,
	type Statement,
	isExplainedBySchema,
	runCall,
	streamCall,
} from '../engine/index.js';
import {
	SchemaError,
	UsageError,
	ValueError,
	checkOptions,
	describeValue,
	didYouMean,
	isDictionary,
} from '../errors/index.js';
import {type AnyType, Row, codecOf} from '../record/index.js';
import {type Codec, extended} from '../types/index.js';
import {Source} from './expressions.js';
import {analysisOf} from './analysis.js';
import {type ExecResult, type Rows, checkTransactional, recordsOf, runOnce, withColumns} from './run.js';
import {Template} from './template.js';

/** The options of `prepare`. */
export interface PrepareOptions {
	/** The relations that record expressions name, such as `{p: 'person'}` for `&p.*` and `$p.name`. */
	readonly relations?: Readonly<Record<string, RelationName>> | undefined;
	/** The types of result columns that the catalog cannot describe, such as anonymous rows. */
	readonly types?: Readonly<Record<string, AnyType>> | undefined;
}

/** A file of SQL as `relvar types --queries` has described it, for `prepare`. */
export interface SqlFile<Values extends unknown[] = unknown[], Item = unknown, Plain = unknown> {
	readonly text: string;
	readonly relations?: Readonly<Record<string, string>>;
	/** The columns that the file says are never NULL. */
	readonly notNull?: readonly string[];
	/** The types that columns were described as, where the server may send a related one. */
	readonly reads?: Readonly<Record<string, string>>;
	/** What the compiler reads of it. There is nothing here. */
	readonly '~types'?: {readonly values: Values; readonly item: Item; readonly plain: Plain};
}

/** A template, and its statements for the values of one call. */
interface Bound {
	readonly template: Template;
	readonly statements: readonly Statement[];
}

async function send(
	context: CallContext,
	statements: readonly Statement[],
	described: boolean,
	relations: readonly Relation[],
): Promise<Result[]> {
	if (statements.length === 0) return [];
	if (statements.length === 1) return [await runOnce(context, statements[0]!, described, {relations})];
	const parts = statements.map((statement): Statement => ({...statement, described, writes: true, once: true}));
	return context.withConnection(connection => connection.runAll(parts), {atomic: true, relations});
}

/**
 * A reusable statement. It takes its values in order for `$1`, `$2`, or as one object for named expressions.
 * A row is a record, or with `&` expressions an object that holds a record under each name.
 */
export class PreparedStatement<Item = unknown, Values extends unknown[] = unknown[], Plain = Record<string, unknown>> {
	readonly #file: Pick<SqlFile, 'notNull' | 'reads'>;
	readonly #session: ContextSource;
	readonly #text: string;
	readonly #relations: readonly (readonly [alias: string, name: RelationName])[];
	#compiled: {readonly catalog: Catalog; readonly template: Template} | undefined;
	readonly #types: ReadonlyMap<string, Codec>;

	/** @internal */
	constructor(
		session: ContextSource,
		text: string,
		options: PrepareOptions,
		file: Pick<SqlFile, 'notNull' | 'reads'> = {},
	) {
		this.#file = file;
		if (typeof text !== 'string')
			throw new UsageError(`prepare takes SQL as a string, and got ${describeValue(text)}.`);
		checkOptions('prepare', options, ['relations', 'types']);
		for (const [name, value] of Object.entries(options)) {
			if (value !== undefined && value !== null && !isDictionary(value))
				throw new UsageError(`The option "${name}" of prepare must be an object, and is ${describeValue(value)}.`);
		}

		const context = session.context();
		this.#session = session;
		this.#text = text;
		this.#relations = Object.entries(options.relations ?? {});
		const {outline} = this.#template(context);
		this.#types = new Map(
			Object.entries(options.types ?? {}).map(([name, type]) => [name, codecOf(type, `types.${name}`)]),
		);
		const {length} = analysisOf(context, outline).statements;
		if (length > 1) throw new UsageError(`prepare takes one statement, and the SQL holds ${length}.`);
	}

	/** Runs it, and gives every row. */
	async fetch(...values: Values): Promise<Item[] & {readonly columns?: readonly string[]}> {
		return this.#call(values, (context, bound) => this.#fetch(context, bound));
	}

	/** Runs it, and gives every row as a plain object. */
	async rows(...values: Values): Promise<Plain[] & {readonly columns: readonly string[]}> {
		const plain = (item: unknown): unknown => (item instanceof Row ? item.toObject() : item);
		// The rows are decoded as part of the call, since its statement may have written.
		return this.#call(values, async (context, bound) => {
			const items = (await this.#fetch(context, bound)) as Rows<Row | Record<string, unknown>>;
			const rows = items.map(item =>
				item instanceof Row
					? item.toObject()
					: Object.fromEntries(Object.entries(item).map(([name, value]) => [name, plain(value)])),
			);
			return withColumns(rows as Plain[], items.columns);
		});
	}

	/** Runs it, and gives the first row or `undefined`. */
	async fetchOne(...values: Values): Promise<Item | undefined> {
		return (await this.fetch(...values))[0];
	}

	/** Runs it, and gives the rows one by one, read only as fast as they are taken. */
	async *stream(...values: Values): AsyncGenerator<Item, void, undefined> {
		const batches = streamCall(this.#session.context(), context => {
			const template = this.#template(context);
			const {relations, outputs} = template;
			const [statement, second] = template.statements(values);
			// An insert of no rows has no statement.
			if (!statement) return undefined;
			if (second) throw new UsageError('An insert of this size cannot be streamed atomically. Use fetch.');
			const analysis = analysisOf(context, statement.text);
			checkTransactional(context, analysis);
			context.attempt.relations.push(relations);
			return {
				statement: {
					...statement,
					described: true,
					opaque: true,
					writes: analysis.writes,
					mayCommit: analysis.mayCommit,
					reads: outputs.reads,
				},
				options: {},
				read: batch => this.#items(context, template, batch),
			};
		});
		for await (const batch of batches) yield* batch;
	}

	/** Runs it for its effect. */
	async run(...values: Values): Promise<ExecResult> {
		const results = await this.#call(values, (context, bound) => this.#run(context, bound, false));
		return {rowCount: results.reduce((sum, result) => sum + result.rowCount, 0), insertId: results[0]?.insertId};
	}

	/** The statement as the call's catalog reads it: after a change of the schema, or under another search path. */
	#template({catalog, engine}: CallContext): Template {
		if (this.#compiled?.catalog !== catalog) {
			const relations = new Map(this.#relations.map(([alias, name]) => [alias, catalog.relation(name)]));
			this.#compiled = {catalog, template: new Template(new Source(this.#text, catalog, relations), engine)};
		}

		return this.#compiled.template;
	}

	/** The values are read at once, since the caller may change them while the call waits. Only a changed relation has them read again. */
	#call<T>(values: unknown[], work: (context: CallContext, bound: Bound) => Promise<T>): Promise<T> {
		const bind = (context: CallContext): Bound => {
			const template = this.#template(context);
			return {template, statements: template.statements(values)};
		};

		const call = this.#session.context();
		let first = call.inTransaction ? bind(call) : undefined;
		return runCall(call, context => {
			const {catalog} = context;
			const isSame = ([, name]: readonly [string, RelationName]): boolean =>
				catalog.latest(call.catalog.relation(name)) === call.catalog.relation(name) &&
				sameRelation(catalog.relation(name), call.catalog.relation(name));
			const bound = first && this.#relations.every(isSame) ? first : bind(context);
			first = undefined;
			return work(context, bound);
		});
	}

	async #fetch(context: CallContext, bound: Bound): Promise<Rows<Item>> {
		const results = await this.#run(context, bound, true);
		const parts = results.map(result => this.#items(context.with({}), bound.template, result));
		return parts.length === 1 ? parts[0]! : withColumns(parts.flat(), parts[0]?.columns ?? []);
	}

	async #run(context: CallContext, {template, statements: bare}: Bound, described: boolean): Promise<Result[]> {
		const {relations, outline, outputs} = template;
		context.attempt.relations.push(relations);
		for (const relation of relations) checkExpected(relation, outputs.readsWhole(relation) ? undefined : outline);
		const statements = bare.map(statement => extended(statement, {reads: outputs.reads}));
		try {
			return await send(context, statements, described, relations);
		} catch (error) {
			// A function in the statement may have done anything, so a result that has come is read by the new catalog.
			const result = error instanceof StaleSchemaError && statements.length === 1 ? error.evidence.result : undefined;
			if (!result || !(await isExplainedBySchema(context, error))) throw error;
			for (const relation of relations) checkExpected(context.with({}).catalog.latest(relation));
			return [result];
		}
	}

	#items({engine, catalog}: CallContext, {outputs}: Template, result: Result): Rows<Item> {
		const given = result.fields ?? [];
		const names = given.map(field => field.name);
		for (const name of this.#types.keys()) {
			if (names.includes(name)) continue;
			throw new SchemaError(
				`The option types names "${name}", which is no column of the result.${didYouMean(name, names)}`,
			);
		}

		for (const name of this.#file.notNull ?? []) {
			const at = names.indexOf(name);
			if (result.rows.some(row => row[at] === null))
				throw new ValueError('got NULL, though the file says "not null"', {column: name, path: name});
		}

		const fields = given.map(field => {
			const codec = this.#types.get(field.name);
			if (codec) return {name: field.name, codec: engine.adapt(codec, field)};
			const described = this.#file.reads?.[field.name];
			return described
				? {name: field.name, codec: engine.describedCodec?.(described, field.codec) ?? field.codec}
				: field;
		});
		const typed = {...result, fields};
		return (outputs.any ? outputs.read(typed, catalog) : recordsOf(typed)) as Rows<Item>;
	}
}
