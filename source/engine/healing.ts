// How a call finds out that the schema has changed since the catalog was read, and goes on.
import {type Catalog, type Column, Drifted, type Relation} from '../catalog/index.js';
import {DatabaseError, SchemaError, UsageError} from '../errors/index.js';
import type {Runner} from './executor.js';
import type {Result, Statement} from './statement.js';

type Name = Pick<Relation, 'schema' | 'name'>;

/** Reason to think that some relations are no longer as a catalog has them. */
export interface Suspicion {
	readonly catalog: Catalog;
	readonly relations: readonly Name[];
	readonly error?: unknown;
}

interface Evidence {
	/** Relations that the statement names, besides those that its call knows of. */
	readonly relations?: readonly Name[];
	/** Given if the statement has run. */
	readonly result?: Result | undefined;
	/** To be called if the catalog proves right after all. */
	readonly dismiss?: () => void;
}

/** What an engine throws where the server's types are not the catalog's. It never dooms a transaction. */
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

/** The types in which a column that had not changed was seen to come, as it may through a subquery or a temporary table. */
const acceptedTypes = new WeakMap<Column, Set<string>>();

/** Throws if a result has other types than the columns that it is to be read as. */
export function checkFields<Field extends {readonly name: string}>(
	reads: NonNullable<Statement['reads']>,
	fields: readonly Field[],
	types: FieldTypes<Field>,
	result?: Result,
): void {
	let misfits: [Column, string][] | undefined;
	for (let index = 0; index < fields.length; index++) {
		const field = fields[index]!;
		const column = 'get' in reads ? reads.get(field.name) : reads[index];
		if (!column || types.fits(field, column) || acceptedTypes.get(column)?.has(types.describe(field))) continue;
		(misfits ??= []).push([column, types.describe(field)]);
	}

	if (!misfits) return;
	const dismiss = (): void => {
		for (const [column, type] of misfits)
			acceptedTypes.set(column, (acceptedTypes.get(column) ?? new Set<string>()).add(type));
	};

	throw new StaleSchemaError(`The type of the column "${misfits[0]![0].name}"`, {result, dismiss});
}

/** A name or an operator that is missing, a value that does not fit, several rows for one, and MySQL's catch-alls. */
const schemaStates = /^(?:42|3F|22|21|0A000|HY000|01000)/;

/** Whether a change of the schema could be behind an error. */
export function mayBeSchemaChange(error: unknown): boolean {
	if (error instanceof DatabaseError) return schemaStates.test(error.sqlState ?? '');
	if (error instanceof StaleSchemaError || error instanceof Drifted) return true;
	return error instanceof UsageError && mayBeSchemaChange(error.cause);
}

/** Enough for a migration that changes a table in several steps while the call is under way. */
const mostRepeats = 4;

/** Heals the catalog if that may help, and throws the error unless the call is to be made again. */
export async function recover(executor: Runner, suspicion: Suspicion, repeats: number): Promise<void> {
	const {error} = suspicion;
	const isHealed = mayBeSchemaChange(error) && (await executor.heal(suspicion).catch(() => false));
	if (!isHealed || repeats >= mostRepeats) throw error;
}

/** For `recover`, where a call that has failed may have left something behind. */
export const neverRepeat = Infinity;
