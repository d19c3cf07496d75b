import {UsageError, checkOptions, describeValue, isDictionary} from '../errors/index.js';
import {Row} from '../record/index.js';
import type {Fragment} from '../sql/internal.js';

export type Operation = 'insert' | 'update' | 'upsert' | 'save' | 'delete';

/** The options of `delete`, which every write takes. */
export interface DeleteOptions {
	/** The columns that find a record's row in place of the primary key, as for a view, or the name of a unique index. */
	readonly on?: readonly string[] | string | undefined;
	/** Cancels the write on the server. Nothing of it is stored. */
	readonly signal?: AbortSignal | undefined;
}

/** The options of `update`. */
export interface UpdateOptions extends DeleteOptions {
	/** Writes these columns only. Other changes stay pending. */
	readonly only?: readonly string[] | undefined;
	/** `false` reads nothing back, for a role that may not read. A record then holds only what it was given. */
	readonly returning?: boolean | undefined;
}

/** The options of `save`. */
export interface SaveOptions extends UpdateOptions {
	/** Takes values for GENERATED ALWAYS identity columns. */
	readonly overrideIdentity?: boolean | undefined;
}

/** The options of `insert`. */
export interface InsertOptions extends SaveOptions {
	/** Skips a record that collides on a unique key, or with `on` on that one. It stays new, and is left out of the result. */
	readonly onConflict?: 'ignore' | undefined;
}

/** The options of `upsert`. `on` names the unique key to match, and `only` the columns that an existing row takes. */
export interface UpsertOptions<Name extends string = string> extends SaveOptions {
	/** By column, the SQL for what an existing row takes, given SQL for its own value and for the record's. */
	readonly merge?:
		{readonly [Column in Name]?: ((stored: Fragment, given: Fragment) => Fragment) | undefined} | undefined;
	/** Resets the unset columns of an existing row to their defaults. */
	readonly replace?: boolean | undefined;
}

export type WriteOptions = InsertOptions & UpsertOptions;

export const noOptions: WriteOptions = {};

const saveOptions = ['on', 'signal', 'only', 'returning', 'overrideIdentity'];
const optionNames: Record<Operation, readonly string[]> = {
	delete: ['on', 'signal', 'returning'],
	update: ['on', 'signal', 'only', 'returning'],
	save: saveOptions,
	insert: [...saveOptions, 'onConflict'],
	upsert: [...saveOptions, 'replace', 'merge'],
};

const isNames = (value: unknown): boolean => Array.isArray(value) && value.every(name => typeof name === 'string');
const isBoolean = (value: unknown): boolean => typeof value === 'boolean';
const optionChecks: Record<string, readonly [string, (value: unknown) => boolean]> = {
	on: [
		'an array of at least one column name, or the name of a unique index',
		value => (typeof value === 'string' || isNames(value)) && (value as string[]).length > 0,
	],
	only: ['an array of column names', isNames],
	signal: ['an AbortSignal', value => value instanceof AbortSignal],
	returning: ['a boolean', isBoolean],
	overrideIdentity: ['a boolean', isBoolean],
	replace: ['a boolean', isBoolean],
	merge: [
		'an object of functions, such as {hits: (stored, given) => sql`${stored} + ${given}`}',
		value =>
			isDictionary(value) && Object.values(value).every(item => item === undefined || typeof item === 'function'),
	],
	onConflict: ["'ignore'", value => value === 'ignore'],
};

function checkWriteOptions(operation: Operation, options: unknown): WriteOptions {
	checkOptions(operation, options, optionNames[operation]);
	for (const [name, value] of Object.entries(options as object)) {
		const [expected, test] = optionChecks[name]!;
		if (value !== undefined && !test(value)) {
			throw new UsageError(`The option "${name}" of ${operation} must be ${expected}, and is ${describeValue(value)}.`);
		}
	}

	return options as WriteOptions;
}

const isIterable = (value: unknown): value is Iterable<unknown> =>
	typeof value === 'object' && value !== null && Symbol.iterator in value;

/** The records that a method was given: loose, or as one iterable. */
export function readRecords(method: string, loose: readonly unknown[], owner: object): Row[] {
	const records = loose.length === 1 && isIterable(loose[0]) ? [...loose[0]] : [...loose];
	for (const [index, record] of records.entries()) {
		const relation = record instanceof Row ? record.shape.relation : undefined;
		if (relation?.facts.owner === owner) continue;
		const problem = relation
			? `is a ${relation.name} of another Database. Copy it with db.new('${relation.name}', record)`
			: `is ${record instanceof Row ? 'the result of plain SQL' : describeValue(record)}. Make one with db.new(relation, data)`;
		throw new UsageError(`${method} takes records of a relation, and the one at ${index} ${problem}.`);
	}

	return records as Row[];
}

/** Sorts out `(...records)` and `(iterable, options?)`. Options may follow loose records too. */
export function readArguments(
	operation: Operation,
	given: readonly unknown[],
	owner: object,
): {records: Row[]; options: WriteOptions} {
	const last = given.at(-1);
	const hasOptions = given.length > 1 && !(last instanceof Row) && !isIterable(last);
	return {
		records: readRecords(operation, hasOptions ? given.slice(0, -1) : given, owner),
		options: hasOptions && last !== undefined ? checkWriteOptions(operation, last) : noOptions,
	};
}
