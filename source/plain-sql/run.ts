import {Shape} from '../catalog/index.js';
import {longestCached} from '../connection/index.js';
import {
	type Connection,
	type Engine,
	type Executor,
	type Needs,
	StaleSchemaError,
	type Result,
	type Runner,
	type Statement,
	Untyped,
	hasLongList,
	hostFor,
	recover,
	statementOf,
	untyped,
} from '../engine/index.js';
import {TransactionError, UsageError} from '../errors/index.js';
import {Row} from '../record/index.js';
import {Embeddable, Fragment, bindText, checkParameters, placeholdersOf} from '../sql/internal.js';
import {type Reading, cached, readingOf} from './reading.js';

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
		return statementOf(untyped(source, hostFor(engine)), dialect);
	}

	if (
		typeof source !== 'string' ||
		parameters.some(parameter => parameter instanceof Fragment || parameter instanceof Embeddable)
	) {
		return statementOf(untyped(bindText(source, parameters, dialect), hostFor(engine)), dialect);
	}

	const {count, text, order} = cached(engine, 'placeholders', source, () => placeholdersOf(source, dialect));
	checkParameters(count, parameters);
	return {text, values: order.map(index => new Untyped(parameters[index]))};
}

/** Refuses SQL that would end the transaction that it runs in, or leave one open on the pool. */
export function checkTransactional(executor: Executor, {statements, controlsTransaction}: Reading): void {
	if (controlsTransaction && (executor.inTransaction || statements.length === 1)) {
		throw new TransactionError(
			'Plain SQL cannot begin or end a transaction or a savepoint. Use transaction() or begin().',
		);
	}

	const committing =
		executor.inTransaction && statements.find(({words}) => executor.engine.syntax.commitsImplicitly(words));
	if (committing) {
		const name = committing.words.slice(0, 2).join(' ').toUpperCase();
		throw new TransactionError(
			`${name} would commit the transaction by itself on this engine. Run it outside the transaction.`,
		);
	}
}

/** Splits a script where the engine needs that, and says how each statement is sent. */
function partsOf(engine: Engine, statement: Statement, reading: Reading, described: boolean): Statement[] {
	const {text, values, reads} = statement;
	const {statements, writes, ordinary} = reading;
	if (statements.length > 1 && (described || values.length > 0)) {
		throw new UsageError(
			`The SQL holds ${statements.length} statements. Only exec runs several, and only with no parameters.`,
		);
	}

	const script = reading.changesPath === 'itself';
	const once = !ordinary || text.length > longestCached || hasLongList(statement);
	if (described || values.length > 0) return [{text, values, writes, described, once, script, reads}];
	if (ordinary) return [{text, values, writes, script, once: true, unread: true}];
	return (engine.runsScripts ? [{text}] : statements).map(part => ({
		text: part.text,
		values,
		writes,
		plain: true,
		script: true,
	}));
}

/** Asking costs a round trip, so a change that the SQL does not show is sought only where it could lead to another table. */
export function mayHaveChangedPath(
	{changesPath}: Pick<Reading, 'changesPath'>,
	connection: Connection,
	{catalog, inTransaction}: Runner,
): boolean {
	if (changesPath === 'itself') return true;
	// Outside a transaction, the next set-up of the session takes back what a function has done.
	if (changesPath && !inTransaction && catalog.hasNamesakes) connection.needsSetUp = true;
	return inTransaction && (connection.pathChanged === true || (changesPath !== undefined && catalog.hasNamesakes));
}

/** Runs hand-written SQL, and again if a guard stops it because a column has another type than when it last ran. */
export async function runPlainSql(executor: Executor, statement: Statement, described: boolean): Promise<Result> {
	for (let repeats = 0; ; repeats++) {
		const {catalog} = executor;
		try {
			return await runOnce(executor, statement, described);
		} catch (error) {
			if (!(error instanceof StaleSchemaError) || error.evidence.result) throw error;
			await recover(executor, {catalog, relations: [], error}, repeats);
		}
	}
}

/** Runs hand-written SQL, and follows any change that it makes to the catalog or to the search path. */
export async function runOnce(
	executor: Executor,
	statement: Statement,
	described: boolean,
	needs?: Needs,
): Promise<Result> {
	const {engine} = executor;
	const reading = readingOf(engine, statement.text);
	checkTransactional(executor, reading);
	const parts = partsOf(engine, statement, reading, described);
	const {inTransaction} = executor;
	const running = executor.use(async connection => {
		if (reading.changesSession) connection.needsSetUp = true;
		let result!: Result;
		for (const part of parts) result = await connection.run(part);
		if (connection.inTransaction && !inTransaction) {
			throw new TransactionError('The SQL left a transaction open, so that was rolled back. End it with COMMIT.');
		}

		if (mayHaveChangedPath(reading, connection, executor)) await executor.followPath(connection);
		return result;
	}, needs);
	if (!reading.changesCatalog) return running;
	const result = await running.catch(async (error: unknown) => {
		// A script may have committed part of its work.
		if (!inTransaction && reading.statements.length > 1) await executor.refresh().catch(() => undefined);
		throw error;
	});
	await executor.refresh();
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
