import {type Connection, type Engine, plain} from '../engine/index.js';
import {DatabaseError, type MigrationError, messageOf} from '../errors/index.js';
import {type ScriptStatement, lineAndColumn} from '../sql/internal.js';
import {faultAt} from './folder/layouts/layout.js';
import type {History} from './history.js';
import {type Script, marker, offsetOf} from './script.js';
import {guardSession} from './session-state.js';

interface Failure {
	readonly statement: ScriptStatement;
	readonly error: unknown;
}

/** A command that refuses a transaction, a procedure that commits, and an enum label that is used too soon. */
const needsMarkerStates = new Set(['25001', '2D000', '55P04']);

/** How to go on from a file that has stopped halfway. */
export function waysOn(name: string): string {
	return `Either undo what it did, and run it again with the option "retry" (--retry ${name}), or do the rest by hand, and record it with "markApplied" (--mark-applied ${name}).`;
}

async function runStatements(connection: Connection, {statements, blocks}: Script): Promise<Failure | undefined> {
	for (const statement of statements) {
		try {
			const block = blocks.get(statement.start);
			await (block ? connection.copy(statement.text, Buffer.from(block.data)) : connection.run(plain(statement.text)));
		} catch (error) {
			return {statement, error};
		}
	}

	return undefined;
}

/** Whether the failed statement was the first to do anything, and is of a kind that fails as a whole. */
function leftNoTrace({statements}: Script, {statement, error}: Failure): boolean {
	const earlier = statements.slice(0, statements.indexOf(statement));
	if (!(error instanceof DatabaseError) || earlier.some(({words}) => words[0] !== 'set' && words[0] !== 'use'))
		return false;
	const [first = ''] = statement.words;
	// An index that fails to build concurrently stays behind, invalid.
	if ((first === 'create' || first === 'alter') && !/\bconcurrently\b/i.test(statement.text)) return true;
	// Class 42 is a statement that the server cannot make sense of, though it may lie deep inside a block or a list.
	return (
		error.sqlState?.startsWith('42') === true && !/^(?:call|do|drop|begin|if|case|loop|repeat|while|for)$/.test(first)
	);
}

/** Text pasted from a web page brings spaces that the server takes for letters, and that nobody can see. */
function oddSpaceIn({text, start}: ScriptStatement, script: Script, error: unknown): string {
	const odd = /[\u00A0\u2000-\u200B\u202F\u3000\uFEFF]/.exec(text);
	if (!odd || !(error instanceof DatabaseError) || !error.sqlState?.startsWith('42')) return '';
	const {line, column} = lineAndColumn(script.text, start + odd.index);
	const code = odd[0].charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
	return ` Line ${line}, column ${column} holds U+${code}, which SQL does not take for a space.`;
}

/** The offset of the row of a COPY that the server points at. */
function offsetInRows({blocks}: Script, {start}: ScriptStatement, error: unknown): number | undefined {
	const block = blocks.get(start);
	const line = /^COPY .*?, \D+(\d+)/m.exec((error as {cause?: {where?: string}}).cause?.where ?? '')?.[1];
	return block && line ? block.start + block.data.split('\n', Number(line)).join('\n').length : undefined;
}

function describe(script: Script, {statement, error}: Failure, outcome: string): MigrationError {
	const message = `${messageOf(error)}${oddSpaceIn(statement, script, error)}\n${outcome}`;
	return faultAt(script, offsetInRows(script, statement, error) ?? offsetOf(statement, error), message, error);
}

/** Runs a file and records it. The caller holds the lock, and for an atomic file the transaction. */
export async function apply(
	connection: Connection,
	dialect: Engine['dialect'],
	history: History,
	script: Script,
): Promise<void> {
	const {begin, restore} = await guardSession(connection, dialect, script);
	// Outside a transaction this row commits at once, and so bears witness even if the process is killed.
	if (script.repeats) await history.forget(connection, script);
	await history.start(connection, script);
	await begin();
	let failure = await runStatements(connection, script);
	if (!failure && script.loose && !script.atomic && connection.session.inTransaction) await connection.commit();
	if (!failure && !script.atomic && connection.session.inTransaction) {
		const error = new Error('The file ends with a transaction open, so that was rolled back. End it with COMMIT.');
		failure = {statement: script.statements.at(-1)!, error};
	}

	if (!failure) {
		await restore(connection);
		return history.finish(connection, script);
	}

	if (script.atomic) {
		const needsMarker = failure.error instanceof DatabaseError && needsMarkerStates.has(failure.error.sqlState ?? '');
		const advice = needsMarker ? ` To run it outside a transaction, put "${marker}" at its top.` : '';
		throw describe(script, failure, `Nothing of the file was applied.${advice}`);
	}

	let clean = leftNoTrace(script, failure);
	try {
		// The failure may be an abort, after which the history must still be written.
		const after = connection.uncancellable();
		await connection.rollback();
		await restore(after);
		const {line} = lineAndColumn(script.text, failure.statement.start);
		await (clean ? history.forget(after, script) : history.fail(after, script, line));
	} catch {
		// The row stays unfinished, which is the safe thing for it to say.
		connection.session.discardOnRelease();
		clean = false;
	}

	const halfway = `The file ran outside a transaction, and is recorded as half applied. ${waysOn(script.name)}`;
	throw describe(script, failure, clean ? 'Nothing of the file was applied.' : halfway);
}
