// The signs that the schema has changed since the catalog was read.
import {type Column, Drifted, type Relation} from '../../catalog/index.js';
import {DatabaseError, SchemaError, UsageError} from '../../errors/index.js';
import type {Result, Statement} from '../statement.js';

interface Evidence {
	/** Relations that the statement names, besides those that its call knows of. */
	readonly relations?: readonly Pick<Relation, 'schema' | 'name'>[];
	/** Given if the statement has run. */
	readonly result?: Result | undefined;
	/** Lets the result's types pass from now on. To be called only once the catalog has proved right. */
	readonly accept?: () => void;
}

/** What an engine throws where the server's types are not the catalog's. */
export class StaleSchemaError extends SchemaError {
	readonly #evidence: Evidence;

	constructor(what: string, evidence: Evidence = {}) {
		super(
			`${what} has changed since the catalog was read. Make the call again, outside this transaction if it is in one.`,
		);
		this.#evidence = evidence;
	}

	get evidence(): Evidence {
		return this.#evidence;
	}
}

/** How an engine tells whether the fields of a result have the types of columns. */
export interface FieldTypes<Field> {
	fits(field: Field, column: Column): boolean;
	/** A text that is the same for fields of one type. */
	describe(field: Field): string;
}

/** The types in which an unchanged column was seen to come, as it may through a subquery or MySQL's temporary tables. */
const acceptedTypes = new WeakMap<Column, Set<string>>();

/** Throws if a result has other types than the columns that it is to be read as. */
export function checkFields<Field extends {readonly name: string}>(
	reads: NonNullable<Statement['reads']>,
	fields: readonly Field[],
	types: FieldTypes<Field>,
	result: Result,
): void {
	let misfits: [Column, string][] | undefined;
	for (let index = 0; index < fields.length; index++) {
		const field = fields[index]!;
		const column = 'get' in reads ? reads.get(field.name) : reads[index];
		if (!column || types.fits(field, column) || acceptedTypes.get(column)?.has(types.describe(field))) continue;
		(misfits ??= []).push([column, types.describe(field)]);
	}

	if (!misfits) return;
	const accept = (): void => {
		for (const [column, type] of misfits)
			acceptedTypes.set(column, (acceptedTypes.get(column) ?? new Set<string>()).add(type));
	};

	throw new StaleSchemaError(`The type of the column "${misfits[0]![0].name}"`, {result, accept});
}

/** A name or an operator that is missing, a value that does not fit, several rows for one, a procedure that now commits, and MySQL's catch-alls. */
const schemaStates = /^(?:42|3F|22|21|2D|0A000|HY000|01000)/;

/** Whether a change of the schema could be behind an error. */
export function mayBeSchemaChange(error: unknown): boolean {
	if (error instanceof DatabaseError) return schemaStates.test(error.sqlState ?? '');
	if (error instanceof StaleSchemaError || error instanceof Drifted) return true;
	return error instanceof UsageError && mayBeSchemaChange(error.cause);
}
