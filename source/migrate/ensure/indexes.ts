import type {Engine} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {quoteIdentifier} from '../../sql/internal.js';
import type {IndexDefinition} from './definitions.js';

type Dialect = Engine['dialect'];

/** An index as it is, or is to be, in the database. An expression has no column. */
export interface Index {
	readonly name: string | undefined;
	readonly parts: readonly {
		readonly column: string | undefined;
		readonly descending: boolean;
		readonly operatorClass?: string | undefined;
	}[];
	readonly unique: boolean;
	readonly method: string;
	/** The server respells a condition, so only whether there is one is compared. */
	readonly where: string | undefined;
}

export function wantedIndex(
	{name, columns, unique = false, method = 'btree', where}: IndexDefinition,
	sqlName: (name: string) => string,
	dialect: Dialect,
): Index {
	const parts = columns
		.map(part => (typeof part === 'string' ? {name: part} : part))
		.map(({name: own, order, operatorClass}) => ({column: sqlName(own), descending: order === 'desc', operatorClass}));
	if (dialect === 'mysql' && (where !== undefined || parts.some(part => part.operatorClass)))
		throw new UsageError(
			`The index ${name ?? `on ${parts[0]!.column}`} has a condition or an operator class, which need PostgreSQL.`,
		);
	return {name, parts, unique, method: method.toLowerCase(), where};
}

/** What two indexes must have in common for one to stand for the other. */
export function describeIndex({parts, unique, method, where}: Index): string {
	const columns = parts.map(({column = 'an expression', descending}) => column + (descending ? ' DESC' : ''));
	return `${unique ? 'unique ' : ''}${where === undefined ? '' : 'partial '}${method} (${columns.join(', ')})`;
}

export function serves(actual: Index, wanted: Index): boolean {
	const hasClasses = wanted.parts.every(
		({operatorClass}, at) =>
			!operatorClass || operatorClass.split('.').at(-1) === actual.parts[at]?.operatorClass?.split('.').at(-1),
	);
	return hasClasses && describeIndex({...actual, unique: actual.unique && wanted.unique}) === describeIndex(wanted);
}

/** A statement on PostgreSQL, and on MySQL a clause of the table's own. */
export function indexSql({name, parts, unique, method, where}: Index, table: string, dialect: Dialect): string {
	const items = parts.map(({column, descending, operatorClass}) =>
		[quoteIdentifier(column!, dialect), operatorClass, descending && 'DESC'].filter(Boolean).join(' '),
	);
	const [list, named] = [`(${items.join(', ')})`, name && quoteIdentifier(name, dialect)];
	const using = method !== 'btree' && `USING ${method}`;
	const isKind = ['fulltext', 'spatial', 'vector'].includes(method);
	const words =
		dialect === 'postgres'
			? ['CREATE', unique && 'UNIQUE', 'INDEX', named, 'ON', table, using, list, where && `WHERE ${where}`]
			: [unique && 'UNIQUE', isKind && method.toUpperCase(), 'INDEX', named, list, !isKind && using];
	return words.filter(Boolean).join(' ');
}
