// What `new`, `create` and `relate` take for a link.
// A method hands its class's type to these through a type parameter of its own, `Own`. Used directly, they would make the
// class invariant, and a typed record or session could no longer stand for a looser one.
import type {Table} from '../../catalog/index.js';
import type {Fragment} from '../../sql/internal.js';

export type WritableLink<T extends Table> = {
	[Name in keyof T['links']]: T['links'][Name] extends {readOnly: true} ? never : Name;
}[keyof T['links']] &
	string;

/** A column wins over a link of its name. */
type NestingLink<T extends Table> = Exclude<WritableLink<T>, keyof T['read']>;

/** The columns that these links fill in. */
type Filled<T extends Table, Name> = Name extends keyof T['links']
	? T['links'][Name]['own' & keyof T['links'][Name]]
	: never;

type Fillers<T extends Table, Column> = {
	[Name in NestingLink<T>]: Column extends Filled<T, Name> ? Name : never;
}[NestingLink<T>];

type Needed<T extends Table> = {
	[Name in keyof T['insert']]-?: object extends Pick<T['insert'], Name> ? never : Name;
}[keyof T['insert']];

type Having<Name> = Name extends string ? Record<Name, unknown> : never;

/** A function for each column. An intersection of the unions themselves would grow with their product. */
type HasEach<T extends Table, Name> = (
	Name extends unknown ? (has: () => Having<Name | Fillers<T, Name>>) => void : never
) extends (has: infer All) => void
	? All
	: never;

/** A record of a relation, whatever was selected of it. */
type RecordOf<T extends Table> = string extends keyof T['read']
	? AnyLinked
	: AnyLinked & {
			assign: (values: Partial<T['update']>) => unknown;
			related: (link: keyof T['links'] & string) => unknown;
		};

interface AnyLinked {
	readonly relation: {readonly name: string};
	readonly isNew: boolean;
}

type Columns<T extends Table> = {[Name in keyof T['insert']]: T['insert'][Name] | Fragment};

type Links<T extends Table> = {[Name in NestingLink<T>]?: LinkValue<T['links'][Name]> | undefined};

/** New rows, of which the link around them fills in `Given`. Each other column that they need comes by itself or by a link. */
interface NestedRows<T extends Table, Given> {
	readonly '~nested': string extends keyof T['read']
		? unknown
		: {
				data: Partial<Columns<T>> & Links<T>;
				names: Exclude<keyof T['insert'], Given> | NestingLink<T>;
				has: HasEach<T, Exclude<Needed<T>, Given>>;
			};
}

type Member<Link> = Link extends {target: infer Target extends Table}
	? RecordOf<Target> | NestedRows<Target, Link['theirs' & keyof Link]>
	: never;

type LinkValue<Link> = Link extends {kind: 'many'}
	? Member<Link> | readonly Member<Link>[]
	: (Member<Link> & {readonly '~many'?: never}) | (Link extends {kind: 'one'} ? never : null);

type KeyOrMember<Link> = Member<Link> | (Link extends {target: infer Target extends Table} ? Target['key'] : never);

/** What `relate` and its kin take. */
export type Relatable<Link> = KeyOrMember<Link> | readonly KeyOrMember<Link>[];

/** Any name that the data of a new record may have. */
export type DataName<T extends Table> = keyof T['insert'] | keyof T['links'];

/** The data of a new record that has the names `Given`: columns, and links in place of the columns that they fill in. */
export type NewData<T extends Table, Given> = string extends keyof T['read']
	? object
	: Omit<Columns<T>, Filled<T, Exclude<Given, keyof T['read']>> & keyof T['insert']> & Partial<Columns<T>> & Links<T>;

/** Lets the compiler see which names an object has. */
export type Naming<Given extends PropertyKey> = {[Name in Given]?: unknown};

/** An array. Beside the array type itself, the compiler would not point at the property of an object that is wrong. */
export type Positional = Pick<readonly unknown[], number | 'length' | 'flatMap'>;
