import {MigrationError} from '../../../errors/index.js';
import {lineAndColumn} from '../../../sql/internal.js';
import type {Tree} from '../tree.js';

/** One migration of a folder. */
export interface Listed {
	/** Its path in the folder, by which the history knows it. */
	readonly name: string;
	/** What its tool calls it. A repeatable file has none. */
	readonly version: string | undefined;
	/** Whether it runs again whenever its text has changed. */
	readonly repeats?: boolean;
	/** Why it cannot be applied. That matters only while it is pending. */
	readonly fault?: string | undefined;
}

/** What is to run of a file. */
export interface Forward {
	/** The file's text with all else blanked out, so that each offset is the file's. */
	readonly sql: string;
	/** By default it has one, unless its own statements cannot be in one. With `true`, that is an error. */
	readonly transaction?: boolean | undefined;
}

/** A tool's own record of what it has applied. */
export interface ForeignHistory {
	readonly table: string;
	/** On PostgreSQL, where that is not the current one. */
	readonly schema?: string;
	/** The query of the table, whose first column goes to `covers`. */
	select(table: string): string;
	covers(values: readonly string[], file: Listed, tree: Tree): boolean;
}

/** How one tool lays its migrations out. */
export interface Layout {
	readonly tool: string;
	/** Its migrations in order, or `undefined` if the folder is not this tool's. */
	list(tree: Tree): Listed[] | undefined;
	/** It throws for a marker that relvar does not understand. */
	forward?(file: {readonly name: string; readonly text: string}, tree: Tree): Forward;
	readonly histories?: readonly ForeignHistory[];
}

export const blank = (text: string): string => text.replaceAll(/[^\r\n]+/g, line => ' '.repeat(line.length));

/** An error about the place in a file that lies at an offset. */
export function faultAt(
	{name, text}: {readonly name: string; readonly text: string},
	offset: number,
	message: string,
	cause?: unknown,
): MigrationError {
	const {line} = lineAndColumn(text, offset);
	return new MigrationError(`${name}:${line}: ${message}`, {file: name, line, cause});
}

/** Zeros before a number do not count, nor does the kind of separator. */
export const sameVersion = (a: string | undefined, b: string): boolean =>
	a !== undefined &&
	new Set(
		[a, b].map(own =>
			own
				.replaceAll('_', '.')
				.replaceAll('-', '')
				.replaceAll(/(?<!\d)0+(?=\d)/g, ''),
		),
	).size === 1;

export const listsVersion: ForeignHistory['covers'] = (values, {version}) =>
	values.some(value => sameVersion(version, value));
