// What `with` does to the types. It leaves a mark for each path and alias, as an optional key that is never there, so
// that a query or a record with links stays assignable to one without, and the other way round.
import type {Table} from '../../catalog/index.js';
import type {Range} from '../../types/index.js';
import type {RecordValue} from '../value.js';

type MarkKey = `~with ${string}` | `~as ${string}`;

/** The marks that a query or a record has. */
export type MarksOf<Self> = [Extract<keyof Self, MarkKey>] extends [never]
	? unknown
	: {readonly [Key in Extract<keyof Self, MarkKey>]?: Self[Key]};

export type PathMarks<Path extends string> = [Path] extends [never]
	? unknown
	: {readonly [Own in Path as `~with ${Own}`]?: true};

type After<Key, Prefix extends string> = Key extends `${Prefix}${infer Rest}` ? Rest : never;
type PathsIn<Marks> = After<keyof Marks, '~with '>;
type AliasesIn<Marks> = After<keyof Marks, '~as '>;
type AliasIn<Marks, Name extends string> = NonNullable<Marks[`~as ${Name}` & keyof Marks]>;

/** The aliases that are one value. */
export type Sortable<Self> = {
	[Name in AliasesIn<Self>]: AliasIn<Self, Name> extends {sorts: true} ? Name : never;
}[AliasesIn<Self>];

/** As many of something as a link of this kind gives. */
export type Counted<Kind, Item> = Kind extends 'many'
	? Item[]
	: Kind extends 'one'
		? Item
		: Kind extends 'optional'
			? Item | null
			: Item | Item[] | null;

export type Related<Link> = Link extends {target: infer Target extends Table; kind: infer Kind}
	? Counted<Kind, RecordValue<Target>>
	: never;

type RelatedAlias<Alias> = Alias extends {target: infer Target extends Table; kind: infer Kind; marks: infer Marks}
	? Counted<Kind, RecordWith<Target, Marks>>
	: Alias['value' & keyof Alias];

/** A record with what the marks of `Self` say was loaded. */
export type RecordWith<T extends Table, Self> = [AliasesIn<Self>] extends [never]
	? RecordValue<T> & MarksOf<Self>
	: {related<Name extends AliasesIn<Self>>(alias: Name): RelatedAlias<AliasIn<Self, Name>>} & RecordValue<T> &
			MarksOf<Self>;

type Head<T extends Table, Path> = string extends keyof T['links']
	? never
	: Path extends keyof T['links']
		? Path
		: Path extends `${infer First}.${string}`
			? First
			: never;

type PlainLink<Link, Marks> = Link extends {target: infer Target extends Table; kind: infer Kind}
	? Counted<Kind, Plain<Target, Marks>>
	: Link['value' & keyof Link];

type Flat<Members> = {[Name in keyof Members]: Members[Name]} & {};

type PlainLinks<T extends Table, Marks> = {
	[Name in Head<T, PathsIn<Marks>> | AliasesIn<Marks>]: Name extends AliasesIn<Marks>
		? PlainLink<AliasIn<Marks, Name>, AliasIn<Marks, Name>['marks' & keyof AliasIn<Marks, Name>]>
		: PlainLink<T['links'][Name & keyof T['links']], PathMarks<After<PathsIn<Marks>, `${Name & string}.`>>>;
};

/** A row as a plain object, with what the marks of `Self` say was loaded. */
export type Plain<T extends Table, Self> = [Extract<keyof Self, MarkKey>] extends [never]
	? T['read']
	: [keyof PlainLinks<T, Self>] extends [never]
		? T['read']
		: Flat<T['read'] & PlainLinks<T, Self>>;

/** A value as `toJSON()` gives it. */
export type Json<Value> = Value extends bigint
	? string
	: Value extends Uint8Array | string | number | boolean | null | undefined
		? Value
		: Value extends Range<infer Bound>
			? Flat<Omit<ReturnType<Value['toJSON']>, 'lower' | 'upper'> & Record<'lower' | 'upper', Json<Bound> | null>>
			: Value extends {toJSON(): infer Result}
				? Result
				: Value extends object
					? {[Name in keyof Value]: Json<Value[Name]>}
					: Value;

type Option<Options, Name> = Name extends keyof Options ? Options[Name] : false;
type JsonIf<Flag, Value> = Flag extends true ? Json<Value> : Value;
type LinksIf<Flag, T extends Table, Self> = Flag extends true ? Plain<T, Self> : T['read'];

/** What `rows` gives for one row. */
export type RowOf<T extends Table, Self, Options> = JsonIf<Option<Options, 'json'>, Plain<T, Self>>;

/** What `toObject` gives. */
export type ObjectOf<T extends Table, Self, Options> = JsonIf<
	Option<Options, 'json'>,
	LinksIf<Option<Options, 'links'>, T, Self>
>;
