import {UsageError, checkOptions, describeValue} from '../../errors/index.js';
import {type Dialect, type DialectOptions, resolveDialect} from '../dialect.js';

/** Refuses what cannot be a name in any dialect. */
export function checkIdentifier(name: unknown): void {
	if (typeof name !== 'string' || name === '' || name.includes('\0') || !name.isWellFormed()) {
		throw new UsageError(
			`A name must be a string that is not empty and has no NUL or lone surrogate, but got ${describeValue(name)}.`,
		);
	}
}

/** The dialect of a function that takes either the dialect itself or `{dialect}`. */
export function dialectOf(owner: string, options: Dialect | DialectOptions): Dialect {
	if (typeof options === 'string') return resolveDialect(options);
	checkOptions(owner, options, ['dialect']);
	return resolveDialect(options.dialect);
}

/**
Quotes one name, so that it means exactly itself. A dot is part of the name.

@example
quoteIdentifier('order'); // "order"
quoteIdentifier('order', {dialect: 'sqlserver'}); // [order]
*/
export function quoteIdentifier(name: string, options: Dialect | DialectOptions = 'postgres'): string {
	checkIdentifier(name);
	switch (dialectOf('quoteIdentifier', options)) {
		case 'postgres':
			return `"${name.replaceAll('"', '""')}"`;
		// SQLite reads a double-quoted name that it does not know as a string, which would hide a misspelt column.
		case 'sqlite':
		case 'mysql':
			return `\`${name.replaceAll('`', '``')}\``;
		case 'sqlserver':
			return `[${name.replaceAll(']', ']]')}]`;
		case 'oracle':
			if (name.includes('"')) throw new UsageError(`Oracle allows no double quote in a name, as in ${name}.`);
			return `"${name}"`;
	}
}
