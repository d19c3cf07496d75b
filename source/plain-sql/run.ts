import {Shape} from '../catalog/index.js';
import {longestCached} from '../connection/index.js';
import {
	type CallContext,
	type Connection,
	type Engine,
	type ExecOptions,
	type Result,
	type Statement,
	Untyped,
	hasLongList,
	compileContextFor,
	runCall,
	statementOf,
	untyped,
} from '../engine/index.js';
import {DatabaseError, TransactionError, UsageError, reword} from '../errors/index.js';
import {Row} from '../record/index.js';
import {Embeddable, Fragment, bindText, checkParameters, placeholdersOf} from '../sql/internal.js';
import {type SqlAnalysis, cached, changesData, isAboutRows, analysisOf} from './analysis.js';

/** What `exec` and `run` report. */
export interface ExecResult {
	/** The rows that the statement matched or returned. For a script, those of its last statement. */
	readonly rowCount: number;
	/** On MySQL, the first AUTO_INCREMENT value that the statement made. */
	readonly insertId: bigint | undefined;
}

/** The statement for SQL text with its parameters, or for a fragment. */
export function statementFor(engine: Engine, source: string | Fragment, parameters: readonly unknown[]): Statement {
	const {dialect} = engine;
	if (source instanceof Fragment) {
		if (parameters.length > 0) throw new UsageError('A sql`…` fragment holds its own values, and takes no parameters.');
		return statementOf(untyped(source, compileContextFor(engine)), dialect);
	}

	if (
		typeof source !== 'string' ||
		parameters.some(parameter => parameter instanceof Fragment || parameter instanceof Embeddable)
	) {
		return statementOf(untyped(bindText(source, parameters, dialect), compileContextFor(engine)), dialect);
	}

	const {count, text, order} = cached(engine, 'placeholders', source, () => placeholdersOf(source, dialect));
	checkParameters(count, parameters);
	return {text, values: order.map(index => new Untyped(parameters[index]))};
}

/** Refuses SQL that would end the transaction that it runs in, or leave one open on the pool. */
export function checkTransactional(context: CallContext, {statements, controlsTransaction}: SqlAnalysis): void {
	if (controlsTransaction && (context.inTransaction || statements.length === 1)) {
		throw new TransactionError(
			'Plain SQL cannot begin or end a transaction or a savepoint. Use transaction() or begin().',
		);
	}

	const committing =
		context.inTransaction && statements.find(({words}) => context.engine.syntax.commitsImplicitly(words));
	if (committing) {
		const name = committing.words.slice(0, 2).join(' ').toUpperCase();
		throw new TransactionError(
			`${name} would commit the transaction by itself on this engine. Run it outside the transaction.`,
		);
	}
}

/** Splits a script where the engine needs that, and says how each statement is sent. */
function partsOf(context: CallContext, statement: Statement, analysis: SqlAnalysis, described: boolean): Statement[] {
	const {text, values, reads} = statement;
	const {statements, writes, ordinary} = analysis;
	if (statements.length > 1 && (described || values.length > 0)) {
		throw new UsageError(
			`The SQL holds ${statements.length} statements. Only exec runs several, and only with no parameters.`,
		);
	}

	const kind = analysis.changesPath === 'explicit' ? 'sets path' : undefined;
	const once = !ordinary || text.length > longestCached || hasLongList(statement);
	const whole = {
		text,
		values,
		writes,
		opaque: true,
		mayCommit: analysis.mayCommit,
		described,
		once,
		kind,
		reads,
	} as const;
	if (described || values.length > 0) return [whole];
	if (ordinary) return [{...whole, once: true, kind: kind ?? 'unread'}];
	if (context.engine.runsScripts || statements.length === 1) return [{...whole, kind: 'script'}];
	return statements.map(part => {
		const own = changesData(part) || (isAboutRows(part) && analysisOf(context, part.text).writes);
		return {...whole, text: part.text, writes: own, kind: 'script'};
	});
}

/** Outside a transaction MySQL commits each statement of a script, so a failure after its first write leaves that stored. */
async function runInParts(
	connection: Connection,
	context: CallContext,
	parts: readonly Statement[],
	{statements}: SqlAnalysis,
): Promise<Result> {
	let result!: Result;
	for (const [at, part] of parts.entries()) {
		const hasStored = !context.inTransaction && !context.mayRepeat;
		// COMMIT ends a transaction that the script has begun, and so does DDL.
		const commits =
			at > 0 && connection.session.inTransaction && !context.inTransaction && !isAboutRows(statements[at]!);
		try {
			result = await connection.run(hasStored || commits ? {...part, writes: true, mayCommit: true} : part);
		} catch (error) {
			if (hasStored && error instanceof DatabaseError)
				reword(
					error,
					`${error.message} The statements before this one are committed, since MySQL cannot roll DDL back.`,
				);
			throw error;
		}
	}

	return result;
}

/** Runs SQL text with its parameters, or a fragment. */
export function runPlainSql(
	context: CallContext,
	source: string | Fragment,
	parameters: readonly unknown[],
	described: boolean,
): Promise<Result> {
	return runCall(context, own => runOnce(own, statementFor(own.engine, source, parameters), described));
}

/** Runs hand-written SQL, and follows any change that it makes to the catalog or to the search path. */
export async function runOnce(
	context: CallContext,
	statement: Statement,
	described: boolean,
	options?: ExecOptions,
): Promise<Result> {
	const {executor, inTransaction} = context;
	const analysis = analysisOf(context, statement.text);
	const {statements, ordinary, changesPath, changesSession, changesCatalog} = analysis;
	checkTransactional(context, analysis);
	const parts = partsOf(context, statement, analysis, described);
	if (ordinary && !inTransaction && !changesPath && !changesSession && !changesCatalog)
		return executor.run(parts[0]!, context, options);
	// On PostgreSQL a script is one transaction, and on MySQL one that has no DDL can be.
	const atomic = !inTransaction && parts.length > 1 && analysis.writes && statements.every(isAboutRows);
	const running = context.withConnection(
		async connection => {
			if (changesSession) connection.session.resetOnRelease();
			const result = await runInParts(connection, context, parts, analysis);
			if (connection.session.inTransaction && !inTransaction && !atomic)
				throw new TransactionError('The SQL left a transaction open, so that was rolled back. End it with COMMIT.');
			await executor.catalogs.followSession(connection, context, changesPath);
			return result;
		},
		atomic ? {atomic} : options,
	);
	if (!changesCatalog) return running;
	const refresh = (): Promise<void> => executor.catalogs.refresh(context);
	const result = await running.catch(async (error: unknown) => {
		if (!inTransaction && !context.mayRepeat) await refresh().catch(() => undefined);
		throw error;
	});
	// What is committed must not seem to have failed for want of the new catalog, which the next call then reads.
	await refresh().catch((error: unknown) => {
		if (inTransaction) throw executor.failAfterWrite(error);
	});
	return result;
}

/** An array that names its columns, even if it has no rows. */
export type Rows<Item> = Item[] & {readonly columns: readonly string[]};

export const withColumns = <Item>(items: Item[], names: readonly string[]): Rows<Item> =>
	Object.defineProperty(items, 'columns', {value: names, configurable: true}) as Rows<Item>;

export function recordsOf({rows, fields = []}: Pick<Result, 'rows' | 'fields'>): Rows<Row> {
	const shape = new Shape(
		fields.map(field => field.name),
		fields.map(field => field.codec),
	);
	return withColumns(
		rows.map(cells => new Row(shape, cells)),
		shape.names,
	);
}
