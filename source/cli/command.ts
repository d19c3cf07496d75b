import type {Database} from '../index.js';
import type {Terminal} from './terminal.js';

export interface Option {
	readonly help: string;
	/** What the help calls its value. An option without one is a switch. */
	readonly value?: string;
	readonly repeats?: boolean;
	readonly short?: string;
}

/** One use of a command. */
export interface Call {
	readonly operand: string | undefined;
	/** The values of each option that was given. A switch has none. */
	readonly options: ReadonlyMap<string, readonly string[]>;
	readonly terminal: Terminal;
	/** Opens the database, or the one that is given, which is closed when the command ends. */
	readonly connect: (url?: string) => Promise<Database>;
}

export interface Command {
	readonly summary: string;
	/** What the help calls its one optional argument. */
	readonly operand?: string;
	readonly options: Readonly<Record<string, Option>>;
	/** Resolves to the exit status. */
	run(call: Call): Promise<number>;
}

/** A command line that cannot be right, as opposed to work that failed. */
export class Misuse extends Error {}
