import type {RelationName} from '../catalog/index.js';
import type {Context, Executor, Result, Statement} from '../engine/index.js';
import {SchemaError, UsageError, checkOptions, describeValue, didYouMean} from '../errors/index.js';
import {type AnyType, codecOf} from '../record/index.js';
import type {Codec} from '../types/index.js';
import {Source} from './expressions.js';
import {type ExecResult, checkTransactional, readingOf, recordsOf, runPlainSql} from './run.js';
import {Template} from './template.js';

/** The options of `prepare`. */
export interface PrepareOptions {
	/** The relations that record expressions name, such as `{p: 'person'}` for `&p.*` and `$p.name`. */
	readonly relations?: Readonly<Record<string, RelationName>> | undefined;
	/** The types of result columns that the catalog cannot describe, such as anonymous rows. */
	readonly types?: Readonly<Record<string, AnyType>> | undefined;
}

/**
 * A reusable statement. It takes its values in order for `$1`, `$2`, or as one object for named expressions.
 * A row is a record, or with `&` expressions an object that holds a record under each name.
 */
export class PreparedStatement<Item = unknown> {
	readonly #context: Context;
	readonly #template: Template;
	readonly #types: ReadonlyMap<string, Codec>;

	/** @internal */
	constructor(context: Context, text: string, options: PrepareOptions) {
		if (typeof text !== 'string')
			throw new UsageError(`prepare takes SQL as a string, and got ${describeValue(text)}.`);
		checkOptions('prepare', options, ['relations', 'types']);
		const {engine, catalog} = context.executor();
		const relations = Object.entries(options.relations ?? {}).map(
			([alias, name]) => [alias, catalog.relation(name)] as const,
		);
		this.#context = context;
		this.#template = new Template(new Source(text, engine.dialect, new Map(relations)), engine);
		this.#types = new Map(
			Object.entries(options.types ?? {}).map(([name, type]) => [name, codecOf(type, `types.${name}`)]),
		);
		const {length} = readingOf(engine, this.#template.outline).statements;
		if (length > 1) throw new UsageError(`prepare takes one statement, and the SQL holds ${length}.`);
	}

	/** Runs it, and gives every row. */
	async fetch(...values: unknown[]): Promise<Item[]> {
		const executor = this.#context.executor();
		return (await this.#run(executor, values, true)).flatMap(result => this.#items(executor, result));
	}

	/** Runs it, and gives the first row or `undefined`. */
	async fetchOne(...values: unknown[]): Promise<Item | undefined> {
		return (await this.fetch(...values))[0];
	}

	/** Runs it, and gives the rows one by one, read only as fast as they are taken. */
	async *stream(...values: unknown[]): AsyncGenerator<Item, void, undefined> {
		const executor = this.#context.executor();
		const statements = this.#template.statements(values);
		if (statements.length > 1) throw new UsageError('An insert of this size cannot be streamed atomically. Use fetch.');
		for (const statement of statements) {
			const reading = readingOf(executor.engine, statement.text);
			checkTransactional(executor, reading);
			for await (const batch of executor.stream({...statement, described: true, writes: reading.writes}, {})) {
				for (const item of this.#items(executor, batch)) yield item;
			}
		}
	}

	/** Runs it for its effect. */
	async run(...values: unknown[]): Promise<ExecResult> {
		const results = await this.#run(this.#context.executor(), values, false);
		return {rowCount: results.reduce((sum, result) => sum + result.rowCount, 0), insertId: results[0]?.insertId};
	}

	async #run(executor: Executor, values: unknown[], described: boolean): Promise<Result[]> {
		const statements = this.#template.statements(values);
		if (statements.length === 0) return [];
		if (statements.length === 1) return [await runPlainSql(executor, statements[0]!, described)];
		const parts = statements.map((statement): Statement => ({...statement, described, writes: true, once: true}));
		return executor.use(connection => connection.runAll(parts), {atomic: true});
	}

	#items({engine}: Executor, result: Result): Item[] {
		const given = result.fields ?? [];
		const names = given.map(field => field.name);
		for (const name of this.#types.keys()) {
			if (names.includes(name)) continue;
			throw new SchemaError(
				`The option types names "${name}", which is no column of the result.${didYouMean(name, names)}`,
			);
		}

		const fields = given.map(field => {
			const codec = this.#types.get(field.name);
			return codec ? {name: field.name, codec: engine.adapt(codec, field)} : field;
		});
		const {outputs} = this.#template;
		const typed = {...result, fields};
		return (outputs.any ? outputs.read(typed) : recordsOf(typed)) as Item[];
	}
}
