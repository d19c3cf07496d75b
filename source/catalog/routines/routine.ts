import type {Codec} from '../../types/index.js';
import type {ColumnDefinition} from '../definition.js';

export interface RoutineParameter {
	/** The name by which the program knows it, and that in the database. It may have none. */
	readonly name: string | undefined;
	readonly sqlName: string | undefined;
	readonly mode: 'in' | 'out' | 'inout';
	readonly variadic: boolean;
	/** Whether it has a default. */
	readonly optional: boolean;
	readonly codec: Codec;
	/** Whether it takes values of several types, so that the codec says nothing. */
	readonly polymorphic: boolean;
	/** The exact type as SQL, by which a call picks this overload. */
	readonly cast: string;
	/** The type's short name, beside the codec's. */
	readonly base: string;
}

/** A function or a procedure. */
export interface Routine {
	readonly schema: string;
	readonly name: string;
	readonly quoted: string;
	readonly kind: 'function' | 'procedure';
	readonly parameters: readonly RoutineParameter[];
	/** What one result is. A `row` may be NULL, and `parameters` are those that go out. */
	readonly gives: 'nothing' | 'value' | 'row' | 'parameters';
	/** The one value, or the fields. One is `polymorphic` if only the call decides its type. */
	readonly columns: readonly (ColumnDefinition & {readonly polymorphic?: boolean})[];
	readonly set: boolean;
	/** The relation whose rows it gives. */
	readonly table: {readonly schema: string; readonly name: string} | undefined;
	/** Its result as SQL declares it. */
	readonly returns: string | undefined;
	/** Whether it may change data. */
	readonly writes: boolean;
	/** Whether it may commit part of its work before it ends, as far as its source showed when it was read. */
	readonly mayCommit: boolean;
	readonly fromExtension: boolean;
	readonly comment: string | undefined;
}

export const inputsOf = ({parameters}: Routine): RoutineParameter[] => parameters.filter(({mode}) => mode !== 'out');

/** What follows its name to pick it among its overloads. */
export const typesOf = (routine: Routine): string =>
	`(${inputsOf(routine)
		.map(({codec}) => codec.name)
		.join(', ')})`;

export function signatureOf(routine: Routine, name = routine.name): string {
	const shown = routine.kind === 'procedure' ? routine.parameters : inputsOf(routine);
	const parameters = shown.map(({name: own, mode, variadic, optional, codec}) =>
		[mode !== 'in' && mode.toUpperCase(), variadic && 'VARIADIC', own, codec.name, optional && 'DEFAULT …']
			.filter(Boolean)
			.join(' '),
	);
	return `${name}(${parameters.join(', ')})${routine.returns === undefined ? '' : ` returns ${routine.returns}`}`;
}

/** A column of a routine's result. */
export function resultColumn(
	name: string,
	type: Pick<ColumnDefinition, 'codec' | 'native' | 'declared'>,
): ColumnDefinition {
	return {name, ...type, nullable: true, default: undefined, identity: undefined, generated: true, comment: undefined};
}
