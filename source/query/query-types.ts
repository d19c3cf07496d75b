import type {Table} from '../catalog/index.js';
import type {Fragment} from '../sql/internal.js';
import type {Interval} from '../types/index.js';

type TargetOf<T extends Table, Name extends keyof T['links']> = T['links'][Name] extends {
	target: infer Target extends Table;
}
	? Target
	: never;

/** `Path` itself if each of its steps is a link, and otherwise the names that could stand at the wrong step. */
export type LinkPath<T extends Table, Path extends string> = Path extends keyof T['links']
	? Path
	: Path extends `${infer Head extends keyof T['links'] & string}.${infer Rest}`
		? `${Head}.${LinkPath<TargetOf<T, Head>, Rest>}`
		: keyof T['links'] & string;

/** A relation of which only some columns were selected. */
export interface Selected<T extends Table, Names extends keyof T['read']> {
	read: string extends keyof T['read'] ? T['read'] : Pick<T['read'], Names>;
	insert: T['insert'];
	update: T['update'];
	key: T['key'];
	sums: T['sums'];
	links: T['links'];
}

/** The columns that can be added up. */
export type Summable<T extends Table> = keyof T['sums'] & string;

interface Totals {
	integer: {sum: bigint; avg: string};
	decimal: {sum: string; avg: string};
	float: {sum: number; avg: number};
	interval: {sum: Interval; avg: Interval};
}

/** What `sum` or `avg` gives for a column. */
export type Total<
	T extends Table,
	Name extends Summable<T>,
	Method extends 'sum' | 'avg',
> = T['sums'][Name] extends keyof Totals ? Totals[T['sums'][Name]][Method] | null : unknown;

/** What a set-based `update` takes. */
export type Changes<T extends Table> = {[Name in keyof T['update']]?: T['update'][Name] | Fragment | undefined};
