import {UsageError, didYouMean} from '../../errors/index.js';

/** A target's parameters, as written and in order. */
export type Pairs = readonly (readonly [name: string, value: string])[];

/** Refuses a parameter that is not among `known`. */
export function checkParameters(pairs: Pairs, known: readonly string[]): void {
	const index = pairs.findIndex(([name]) => !known.includes(name));
	if (index === -1) return;
	const [name] = pairs[index]!;
	const suggestion = didYouMean(name, known);
	// What follows a password may be the rest of it, cut off by a separator that was not escaped.
	if (pairs.slice(0, index).some(([earlier]) => earlier.endsWith('password'))) {
		throw new UsageError(
			`The target has an unknown parameter after its password.${suggestion} If it is part of the password, write & as %26 in a URL, or put the password in single quotes in a key=value string.`,
		);
	}

	const shown = /^[\w.-]+$/.test(name) ? ` "${name}"` : '';
	throw new UsageError(`The target has an unknown parameter${shown}.${suggestion || ` It takes ${known.join(', ')}.`}`);
}

// No message below shows the value, since a malformed target can put its password anywhere.

/** Reads a parameter that takes one of a few words. */
export function parseChoice<Choice extends string>(name: string, text: string, choices: readonly Choice[]): Choice {
	const choice = choices.find(candidate => candidate === text);
	if (choice !== undefined) return choice;
	throw new UsageError(`${name} must be one of: ${choices.join(', ')}.${didYouMean(text, choices)}`);
}

export function parsePort(text: string): number {
	const port = /^\d+$/.test(text) ? Number(text) : 0;
	if (port >= 1 && port <= 65_535) return port;
	throw new UsageError(
		'The port of the target must be a number from 1 to 65535. A URL has the form scheme://user:password@host:port/database.',
	);
}

/** Reads a number of seconds as milliseconds. */
export function parseSeconds(name: string, text: string): number {
	if (!/^-?\d+(\.\d+)?$/.test(text)) throw new UsageError(`${name} must be a number of seconds.`);
	return Math.max(0, Math.ceil(Number(text) * 1000));
}

/** A delay for a driver's timer, where 0 means never. Node fires at once on a delay past 32 bits. */
export function timerDelay(milliseconds: number): number {
	return milliseconds < 2 ** 31 ? milliseconds : 0;
}
