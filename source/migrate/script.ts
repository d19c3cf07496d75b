import type {Engine} from '../engine/index.js';
import {DatabaseError, MigrationError} from '../errors/index.js';
import {type ScriptStatement, splitStatements} from '../sql/internal.js';
import {faultAt} from './folder/layouts/layout.js';
import type {MigrationFile} from './folder/read.js';
import {type CopyBlock, withoutPsql} from './psql.js';

/** A file that is ready to run. */
export interface Script extends MigrationFile {
	readonly statements: readonly ScriptStatement[];
	/** Whether it runs in one transaction with its bookkeeping. */
	readonly atomic: boolean;
	/** Whether it may count on a transaction of its tool's, and so end with one open. */
	readonly loose: boolean;
	readonly blocks: ReadonlyMap<number, CopyBlock>;
}

export const marker = '-- relvar: no-transaction';
const markerLine = /^[ \t]*--[ \t]*relvar[ \t]*:(.*)$/gim;
/** The words of a comment by which some tool, or some author, starts the part of a file that undoes the rest. */
const undoWords =
	/^(?:(?:migrate|migration|goose|migrator) )?(?:downs?|undo|rollback|revert)(?: (?:migration|script|sql|section|notransaction|transaction false))?$|^create above drop below$/;

/** What other tools act on, and would be taken for a comment. */
const foreignMarker =
	/^(?:liquibase formatted sql$|migrate up notransaction$|goose (?:no transaction|envsub on)$|atlas (?:txmode|delimiter)|tern disable tx$)/;

const encodingSetting =
	/^(?:\/\*!\d*\s*)?set\s+(?:names|client_encoding|character\s+set)\s*(?:=|to\b)?\s*['"]?([\w-]+)/i;

/** The offset in the file that an error of one of its statements points at. */
export function offsetOf({start, text}: ScriptStatement, error: unknown): number {
	if (!(error instanceof DatabaseError)) return start;
	// MySQL gives the line of a syntax error, counted within the statement.
	const line = Number(/' at line (\d+)\.$/.exec(error.message)?.[1] ?? 1);
	const within = error.position ?? text.split('\n', line).join('\n').length;
	return start + Math.min(within, text.length);
}

function split(
	file: MigrationFile,
	text: string,
	dialect: Engine['dialect'],
): Pick<Script, 'blocks'> & {sql: string; statements: ScriptStatement[]} {
	try {
		const {sql, blocks} =
			dialect === 'postgres' ? withoutPsql(file, text) : {sql: text, blocks: new Map<number, CopyBlock>()};
		return {sql, blocks, statements: splitStatements(sql, dialect)};
	} catch (cause) {
		if (cause instanceof MigrationError) throw cause;
		const {message} = cause as Error;
		const line = Number(/line (\d+)/.exec(message)?.[1] ?? 1);
		throw new MigrationError(`${file.name}:${line}: ${message}`, {file: file.name, line, cause});
	}
}

const isInside = (statements: readonly ScriptStatement[], offset: number): boolean =>
	statements.some(({start, text}) => start < offset && offset < start + text.length);

/** Refuses a line between statements that some tool would not take for a mere comment. */
function checkComments(file: MigrationFile, sql: string, statements: readonly ScriptStatement[]): void {
	for (const {0: line, index} of sql.matchAll(/(?:--|#|\/\*).{0,200}$/gm)) {
		const words = line
			.toLowerCase()
			.replaceAll(/[^a-z]+/g, ' ')
			.trim();
		const undoes = undoWords.test(words) && statements.some(({start}) => start >= index);
		if ((!undoes && !foreignMarker.test(words)) || isInside(statements, index)) continue;
		// A comment that only names the statement after it, as in a test of savepoints.
		if (undoes && statements.find(({start}) => start >= index)!.words[0] === 'rollback') continue;
		throw faultAt(
			file,
			index,
			undoes
				? 'The whole file runs, and this section would undo it. Remove the section, or reword the comment.'
				: `relvar does not understand "${line.trim()}", and would not do what it asks.`,
		);
	}
}

function isMarked(file: MigrationFile, sql: string, statements: readonly ScriptStatement[]): boolean {
	const matches = [...sql.matchAll(markerLine)].filter(({index}) => !isInside(statements, index));
	const unknown = matches.find(match => match[1]!.trim().toLowerCase() !== 'no-transaction');
	if (unknown) throw faultAt(file, unknown.index, `The only marker is "${marker}".`);
	return matches.length > 0;
}

function controlsTransaction({words: [first = '', ...rest]}: ScriptStatement): boolean {
	if (first === 'rollback') return !rest.includes('to');
	if (first === 'prepare') return rest[0] === 'transaction';
	return ['begin', 'start', 'commit', 'end', 'abort'].includes(first);
}

/** The first statement that would break the file's transaction. A BEGIN with a COMMIT at the end asks for what it gets anyway. */
function breakerIn(statements: readonly ScriptStatement[]): ScriptStatement | undefined {
	const own = statements.filter(controlsTransaction);
	const spelt = own.map(({words}) => words.filter(word => word !== 'work' && word !== 'transaction').join(' '));
	if (/^(?:begin|start);(?:commit|end)$/.test(spelt.join(';')) && own[1] === statements.at(-1)) return undefined;
	return own.length > 1 && /^(?:begin|start)$/.test(spelt[0]!) ? own[1] : own[0];
}

/** Whether PostgreSQL refuses a statement inside a transaction, or a later one that uses the enum label which it adds. */
function needsNoTransaction({words, text}: ScriptStatement, at: number, all: readonly ScriptStatement[]): boolean {
	const head = words.join(' ');
	if (
		/^(?:vacuum|(?:create|drop) (?:database|tablespace|subscription)|alter system|reindex (?:system|database|schema))\b|^(?:create(?: unique)?|drop) index concurrently\b/.test(
			head,
		)
	)
		return true;
	if (/^(?:reindex|alter table)\b/.test(head) && /\bconcurrently\b/i.test(text)) return true;
	const label = head.startsWith('alter type') ? /\badd\s+value\b[^']*('(?:[^']|'')*')/i.exec(text)?.[1] : undefined;
	return (
		label !== undefined && all.slice(at + 1).some(later => later.text.includes(label) && later.words[1] !== 'type')
	);
}

function checkStatement(
	file: MigrationFile,
	{start, text, words}: ScriptStatement,
	dialect: Engine['dialect'],
	hasRows: boolean,
): void {
	if (words[0] === 'copy' && !hasRows && /^[^']*\b(?:from\s+stdin|to\s+stdout)\b/i.test(text))
		throw faultAt(
			file,
			start,
			'This COPY needs psql. relvar runs one FROM STDIN that ends in a semicolon, with its rows after it.',
		);
	const command =
		dialect === 'mysql'
			? /^(?:\\.|(?:source|system|connect|tee|notee|charset|warnings|nowarning)\b(?!\s*:))/i.exec(text)
			: null;
	if (command)
		throw faultAt(file, start, `${command[0]} is a command of the mysql client's, which relvar does not run.`);
	const encoding = encodingSetting.exec(text)?.[1];
	if (encoding === undefined) return;
	// MySQL's utf8 stops at three bytes.
	const narrow = dialect === 'mysql' && /^utf8(?:mb3)?$/i.test(encoding);
	if (
		narrow
			? /[\u{10000}-\u{10FFFF}]/u.test(file.text)
			: !/^(?:utf-?8|unicode)/i.test(encoding) && /\P{ASCII}/u.test(file.text)
	) {
		throw faultAt(file, start, `The file is sent as UTF-8, and ${encoding} would garble it. Remove this statement.`);
	}
}

/** Splits a file into statements, and refuses what can be seen to go wrong before any of it runs. */
export function scriptOf(file: MigrationFile, dialect: Engine['dialect']): Script {
	const {sql: forward, transaction} = file.forward();
	const {sql, blocks, statements} = split(file, forward, dialect);
	checkComments(file, sql, statements);
	for (const statement of statements) checkStatement(file, statement, dialect, blocks.has(statement.start));
	const script = {...file, blocks, statements, atomic: false, loose: transaction === undefined};
	if (isMarked(file, sql, statements) || transaction === false || dialect !== 'postgres') return script;
	const breaker = breakerIn(statements);
	if (script.loose && (breaker ?? statements.some(needsNoTransaction))) return script;
	if (!breaker)
		return {...script, atomic: true, statements: statements.filter(statement => !controlsTransaction(statement))};
	const advice = `Split the file, or put "${marker}" at its top to manage transactions yourself.`;
	throw faultAt(file, breaker.start, `A file runs as one transaction, and this statement would break it. ${advice}`);
}
