import {Shape} from '../catalog/index.js';
import {LruCache, longestCached} from '../connection/index.js';
import {
	type Engine,
	type Executor,
	type Result,
	type Statement,
	Untyped,
	hasLongList,
	statementOf,
	untyped,
} from '../engine/index.js';
import {TransactionError, UsageError} from '../errors/index.js';
import {Row} from '../record/index.js';
import {
	Fragment,
	type Placeholders,
	type ScriptStatement,
	bindText,
	checkParameters,
	placeholdersOf,
	splitStatements,
	tokenize,
} from '../sql/internal.js';

/** What `exec` and `run` report. */
export interface ExecResult {
	/** The rows that the statement matched or returned. For a script, those of its last statement. */
	readonly rowCount: number;
	/** On MySQL, the first AUTO_INCREMENT value that the statement made. */
	readonly insertId: bigint | undefined;
}

/** What hand-written SQL does, as far as its first words tell. */
interface Reading {
	readonly statements: readonly ScriptStatement[];
	readonly writes: boolean;
	/** Whether it is one statement that reads or writes rows, which any engine can prepare. */
	readonly ordinary: boolean;
	readonly changesCatalog: boolean;
	readonly changesSession: boolean;
	readonly controlsTransaction: boolean;
}

const words = (list: string): ReadonlySet<string> => new Set(list.split(' '));
const readWords = words('select values table show describe desc');
const rowWords = words('select values table with insert update delete merge replace');
const catalogWords = words('create alter drop rename comment do import grant revoke');
const sessionWords = words('set reset discard deallocate use call do');
const transactionWords = words('begin start commit end rollback abort savepoint release xa');

function controlsTransaction({words: [first = '', second]}: ScriptStatement): boolean {
	if (first === 'begin') return second !== 'not';
	if (first === 'start' || first === 'prepare') return second === 'transaction';
	return transactionWords.has(first);
}

/** Whether it is a SELECT … INTO. */
function makesTable({text, words: [first]}: ScriptStatement, {dialect}: Engine): boolean {
	if ((first !== 'select' && first !== 'with') || !/\binto\b/i.test(text)) return false;
	const code = tokenize(text, dialect).filter(({kind}) => kind !== 'space' && kind !== 'comment');
	const word = (index: number): string => code[index]?.text.toLowerCase() ?? '';
	const isTarget = (index: number): boolean =>
		!['insert', 'merge'].includes(word(index - 1)) && !word(index + 1).startsWith('@');
	return code.some((_, index) => word(index) === 'into' && isTarget(index));
}

function read(text: string, engine: Engine): Reading {
	const statements = splitStatements(text, engine.dialect);
	if (statements.length === 0) throw new UsageError('The SQL is empty.');
	const starts = (set: ReadonlySet<string>) => (statement: ScriptStatement) => set.has(statement.words[0] ?? '');
	const selectsInto = statements.some(statement => makesTable(statement, engine));
	if (
		statements.some(
			statement => statement.words[0] === 'copy' && /\b(from\s+stdin|to\s+stdout)\b/i.test(statement.text),
		)
	) {
		throw new UsageError(
			'COPY with STDIN or STDOUT cannot run as plain SQL. Use copy() to load rows, and stream() to read them.',
		);
	}

	return {
		statements,
		writes: !statements.every(starts(readWords)) || selectsInto,
		ordinary: statements.length === 1 && starts(rowWords)(statements[0]!),
		changesCatalog: statements.some(starts(catalogWords)) || selectsInto,
		changesSession: statements.some(starts(sessionWords)) || /\bset_config\b/i.test(text),
		controlsTransaction: statements.some(controlsTransaction),
	};
}

const caches = new WeakMap<Engine, {readings: LruCache<Reading>; placeholders: LruCache<Placeholders>}>();

function cached<T>(engine: Engine, kind: 'readings' | 'placeholders', text: string, make: () => T): T {
	if (!caches.has(engine)) caches.set(engine, {readings: new LruCache(500), placeholders: new LruCache(500)});
	const cache = caches.get(engine)![kind] as unknown as LruCache<T>;
	return text.length > longestCached ? make() : (cache.get(text) ?? cache.set(text, make()));
}

export function readingOf(engine: Engine, text: string): Reading {
	return cached(engine, 'readings', text, () => read(text, engine));
}

/** The statement for SQL text with its parameters, or for a fragment. */
export function statementFor(engine: Engine, source: string | Fragment, parameters: readonly unknown[]): Statement {
	const {dialect} = engine;
	if (source instanceof Fragment) {
		if (parameters.length > 0) throw new UsageError('A sql`…` fragment holds its own values, and takes no parameters.');
		return statementOf(untyped(source), dialect);
	}

	if (typeof source !== 'string' || parameters.some(parameter => parameter instanceof Fragment)) {
		return statementOf(untyped(bindText(source, parameters, dialect)), dialect);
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
	const {text, values} = statement;
	const {statements, writes, ordinary} = reading;
	if (statements.length > 1 && (described || values.length > 0)) {
		throw new UsageError(
			`The SQL holds ${statements.length} statements. Only exec runs several, and only with no parameters.`,
		);
	}

	if (described || values.length > 0)
		return [
			{text, values, writes, described, once: !ordinary || text.length > longestCached || hasLongList(statement)},
		];
	if (ordinary) return [{text, values, writes, once: true, unread: true}];
	return (engine.runsScripts ? [{text}] : statements).map(part => ({text: part.text, values, writes, plain: true}));
}

/** Runs hand-written SQL, and reads the catalog again if it may have changed. */
export async function runPlainSql(executor: Executor, statement: Statement, described: boolean): Promise<Result> {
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

		return result;
	});
	if (!reading.changesCatalog) return running;
	const result = await running.catch(async (error: unknown) => {
		// A script may have committed part of its work.
		if (!inTransaction && reading.statements.length > 1) await executor.refresh().catch(() => undefined);
		throw error;
	});
	await executor.refresh();
	return result;
}

export function recordsOf({rows, fields = []}: Result): Row[] {
	const shape = new Shape(
		fields.map(field => field.name),
		fields.map(field => field.codec),
	);
	return rows.map(cells => new Row(shape, cells));
}
