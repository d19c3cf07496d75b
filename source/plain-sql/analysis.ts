import {LruCache, longestCached} from '../connection/index.js';
import type {CallContext, Engine, SessionChange} from '../engine/index.js';
import {UsageError} from '../errors/index.js';
import {
	type Placeholders,
	type ScriptStatement,
	codeOf,
	nameIn,
	splitStatements,
	tablesIn,
	words,
} from '../sql/internal.js';

/** What hand-written SQL does, as far as its first words tell. */
export interface SqlAnalysis {
	readonly statements: readonly ScriptStatement[];
	readonly writes: boolean;
	/** For SQL that seems only to read: the names, in lower case, that it may call as functions. */
	readonly calls: readonly string[];
	/** Whether it is one statement that reads or writes rows, which any engine can prepare. */
	readonly ordinary: boolean;
	readonly changesCatalog: boolean;
	readonly changesSession: boolean;
	readonly changesPath: SessionChange;
	readonly controlsTransaction: boolean;
	/** Whether it may commit part of its work before it ends. */
	readonly mayCommit: boolean;
}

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

/** A procedure may, and a block of MariaDB's. One of PostgreSQL's must say so, or call a procedure. */
function mayCommit(statement: ScriptStatement, isLast: boolean, {dialect}: Engine): boolean {
	const [first = '', second] = statement.words;
	if (first === 'call' || (first === 'begin' && second === 'not')) return true;
	if (first === 'do') return dialect === 'postgres' && /\b(?:commit|call)\b/i.test(statement.text);
	return !isLast && (first === 'commit' || first === 'end');
}

const onlyReads = ({text, words: [first = '']}: ScriptStatement): boolean =>
	readWords.has(first) || (first === 'with' && !/\b(?:insert|update|delete|merge)\b/i.test(text));

/** Whether it may change data. SET and USE change only the session. */
export const changesData = (statement: ScriptStatement): boolean =>
	!onlyReads(statement) && statement.words[0] !== 'set' && statement.words[0] !== 'use';

/** Whether it only reads or writes rows, and so can be rolled back on any engine. */
export const isAboutRows = ({words: [first = '']}: ScriptStatement): boolean => rowWords.has(first);

/** Whether it is a SELECT … INTO. */
function makesTable({text, words: [first]}: ScriptStatement, {dialect}: Engine): boolean {
	if ((first !== 'select' && first !== 'with') || !/\binto\b/i.test(text)) return false;
	const code = codeOf(text, dialect);
	const word = (index: number): string => code[index]?.text.toLowerCase() ?? '';
	const isTarget = (index: number): boolean =>
		!['insert', 'merge'].includes(word(index - 1)) && !word(index + 1).startsWith('@');
	return code.some((_, index) => word(index) === 'into' && isTarget(index));
}

function callsIn(text: string, {dialect}: Engine): string[] {
	const code = text.includes('(') ? codeOf(text, dialect) : [];
	const called = code.filter(({kind}, at) => (kind === 'word' || kind === 'quoted') && code[at + 1]?.text === '(');
	return [...new Set(called.map(token => nameIn(token, dialect).toLowerCase()))];
}

function pathChangeIn(
	statements: readonly ScriptStatement[],
	text: string,
	{dialect}: Engine,
): SqlAnalysis['changesPath'] {
	const firsts = statements.map(({words}) => words[0] ?? '');
	if (dialect === 'mysql') return firsts.includes('use') ? 'explicit' : undefined;
	const setsPath = ({words: [first], text: own}: ScriptStatement): boolean =>
		first === 'discard' || ((first === 'set' || first === 'reset') && /\b(?:search_path|schema|all)\b/i.test(own));
	// The name of a setting that set_config makes may be a parameter.
	if (statements.some(setsPath) || /\bset_config\s*\((?!\s*'(?!search_path))/i.test(text)) return 'explicit';
	const callsAlone = firsts.includes('select') && text.includes('(') && tablesIn(text, dialect).length === 0;
	return callsAlone || firsts.some(first => sessionWords.has(first)) ? 'indirect' : undefined;
}

function read(text: string, engine: Engine): SqlAnalysis {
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

	const writes = !statements.every(onlyReads) || selectsInto;
	return {
		statements,
		writes,
		calls: writes ? [] : callsIn(text, engine),
		ordinary: statements.length === 1 && isAboutRows(statements[0]!),
		changesCatalog: statements.some(starts(catalogWords)) || selectsInto,
		changesSession: statements.some(starts(sessionWords)) || /\bset_config\b/i.test(text),
		changesPath: pathChangeIn(statements, text, engine),
		controlsTransaction: statements.some(controlsTransaction),
		mayCommit: statements.some((statement, at) => mayCommit(statement, at === statements.length - 1, engine)),
	};
}

const caches = new WeakMap<Engine, {readings: LruCache<SqlAnalysis>; placeholders: LruCache<Placeholders>}>();

export function cached<T>(engine: Engine, kind: 'readings' | 'placeholders', text: string, make: () => T): T {
	if (!caches.has(engine)) caches.set(engine, {readings: new LruCache(500), placeholders: new LruCache(500)});
	const cache = caches.get(engine)![kind] as unknown as LruCache<T>;
	return text.length > longestCached ? make() : (cache.get(text) ?? cache.set(text, make()));
}

/** `SELECT pay(1)` is a write: it must not run twice, and a lost connection leaves its outcome unknown. */
export function analysisOf({engine, catalog}: CallContext, text: string): SqlAnalysis {
	const analysis = cached(engine, 'readings', text, () => read(text, engine));
	const mayWrite = (name: string): boolean =>
		[catalog, catalog.beside?.()].some(own => own?.definition.writingFunctions?.has(name));
	return analysis.calls.some(mayWrite) ? {...analysis, writes: true} : analysis;
}
