import type {Table, UnknownTable} from '../catalog/index.js';

// The types of `call`, and of `from` with arguments. A generated `Schema` has its routines under a key of their own.

type CallsOf<S> = S extends {'~routines': {calls: infer Calls}} ? Calls : never;

type IsUntyped<S> = [CallsOf<S>] extends [never] ? true : false;

type OverloadsOf<S, Name> = CallsOf<S>[Name & keyof CallsOf<S>];

type KeysOf<Union> = Union extends readonly unknown[] ? never : keyof Union;

export type RoutineNameIn<S> = IsUntyped<S> extends true ? string : keyof CallsOf<S> & string;

/** The names of the functions that give sets. */
export type SetNameIn<S> =
	IsUntyped<S> extends true
		? string
		: {
				[Name in keyof CallsOf<S>]: [Extract<CallsOf<S>[Name], {rows: Table}>] extends [never] ? never : Name;
			}[keyof CallsOf<S>] &
				string;

export type ArgumentsOf<S, Name> =
	IsUntyped<S> extends true ? object : OverloadsOf<S, Name> extends {args: infer Args} ? Args : never;

/** The names of the routines that need no arguments. */
export type BareNameIn<S> =
	IsUntyped<S> extends true
		? string
		: {[Name in keyof CallsOf<S>]: readonly [] extends ArgumentsOf<S, Name> ? Name : never}[keyof CallsOf<S>] & string;

/** Refuses a key that no overload has, which inference would let through. */
export type Exactly<Given, Allowed> = Given &
	(object extends Allowed
		? unknown
		: Given extends readonly unknown[]
			? unknown
			: Record<Exclude<keyof Given, KeysOf<Allowed>>, never>);

type Fitting<Overload, Given> = Overload extends {args: infer Args}
	? Given extends Args
		? Given extends readonly unknown[]
			? Overload
			: [Exclude<keyof Given, KeysOf<Args>>] extends [never]
				? Overload
				: never
		: never
	: never;

export type ResultOf<S, Name, Given> =
	IsUntyped<S> extends true
		? unknown
		: Fitting<OverloadsOf<S, Name>, Given> extends {result: infer Result}
			? Result
			: never;

export type SetOf<S, Name, Given> =
	IsUntyped<S> extends true ? UnknownTable : Extract<Fitting<OverloadsOf<S, Name>, Given>, {rows: Table}>['rows'];
