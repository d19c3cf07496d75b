// Ways in which a program of the first release may lean on its types. It compiles with that release too.
/* eslint-disable no-useless-assignment -- The assignments are the point. */
import {expectTypeOf} from 'expect-type';
import {
	type Database,
	type Filter,
	type Fragment,
	type Query,
	type Relation,
	RecordValue,
	type Session,
	type Table,
	oneOf,
	sql,
} from 'relvar';
import type {Schema} from './shop.js';

declare const db: Database<Schema>;
type Candy = Schema['candy'];

// A variable that takes queries and records with other links.
let query = db.from('candy').with('maker');
query = db.from('candy').with('stock.candy').orderBy('name');
query = db.from('candy');
export const either = (Math.random() > 0.5 ? query.with('stock') : db.from('candy'))
	.where({id: 1})
	.orderBy('id')
	.limit(1);
let record = await query.fetchOneOrThrow();
record = db.new('candy', record);
export const records = [record, ...(await either.fetch())];
export const rows: Candy['read'][] = await either.rows();
const chosen: ('maker' | 'stock')[] = ['maker'];
query.with(...chosen).with<['maker']>('maker');
query.select<'id'>('id');
db.new<'candy'>('candy', {name: 'Fizz'});

// Functions over any relation.
export const all = <T extends Table>(own: Query<T>): Promise<RecordValue<T>[]> => own.limit(1).fetch();
export const objects = <T extends Table, Out extends Table>(own: Query<T, Out>): Promise<Out['read'][]> => own.rows();
export const sorted = <Q extends Query<Candy>>(own: Q): Q => own.with('maker').where({id: 1}).orderBy('name');
export const first = <Q extends Query<Candy>>(own: Q): Promise<RecordValue<Candy> | undefined> => own.fetchOne();
export const listed = <Q extends Query<Candy>>(own: Q): Promise<Candy['read'][]> => own.rows();
export const filtered = <T extends Table>(own: Query<T>, filter: Filter<T>): Query<T> => own.where(filter);
export const byKey = <Name extends keyof Schema>(
	name: Name,
	key: Schema[Name]['key'],
): Promise<RecordValue<Schema[Name]>> => db.from(name).getOrThrow(key);
export const make = <Name extends keyof Schema>(session: Session<Schema>, name: Name, data: Schema[Name]['insert']) =>
	session.insert(session.new(name, data));
export const blank = <T extends Table>(relation: Relation<T>, data: T['insert']): RecordValue<T> => relation.new(data);
export const object = <T extends Table>(own: RecordValue<T>): T['read'] => own.toObject();
export const put = <T extends Table>(session: Session<Schema>, own: RecordValue<T> & {relation: Relation<T>}) =>
	session.upsert([own], {on: ['id']});
export const count = await Promise.all([all(query), objects(query.select('id')), sorted(query).count()]);

// Typed values where looser ones are asked for, and the other way round.
export const sessions: [Database, Session, Session<Pick<Schema, 'maker'>>] = [db, db, db];
export const typed: Session<Schema> = sessions[0];
export const general: [Query<Table>, RecordValue<Table>, Relation<Table>] = [query, record, record.relation];
let narrow = await query.select('id').fetchOneOrThrow();
narrow = Math.random() > 0.5 ? record : narrow;
export const narrowed = narrow.get('id');

// Types that are taken from methods.
expectTypeOf<Awaited<ReturnType<Query<Candy>['rows']>>>().toEqualTypeOf<Candy['read'][]>();
expectTypeOf<Awaited<ReturnType<Query<Candy>['fetch']>>>().toEqualTypeOf<RecordValue<Candy>[]>();
expectTypeOf<Awaited<ReturnType<Query<Candy>['delete']>>>().toBeNumber();
expectTypeOf<ReturnType<RecordValue<Candy>['toObject']>>().toEqualTypeOf<Candy['read']>();
expectTypeOf<ReturnType<Query<Candy>['orderBy']>>().toExtend<Query<Candy>>();
expectTypeOf<ReturnType<Query<Candy>['with']>>().toExtend<Query<Candy>>();
export const key: Parameters<Query<Candy>['orderBy']>[0] = 'name';
export const text: Parameters<Query<Candy>['where']> = ['id = $1', 1];
export const got: Promise<RecordValue<Candy> | undefined>[] = [1n].map(query.get, query);
export const bound: () => Promise<RecordValue<Candy>[]> = query.fetch.bind(query);
export const sets: unknown[] = [[1]].map(oneOf);

// Filters and fragments as values.
const filter: Filter<Candy> = {name: 'Fizz'};
const loose: Record<string, string> = {};
const parts: Fragment[] = [sql`a`];
let part = sql`b`;
part = sql.join(parts);
query.where(filter).where(part);
export declare const anything: Database;
anything
	.from('a')
	.where(loose)
	.where({a: JSON.parse('1') as unknown});

// A stand-in for a record.
export abstract class Fake extends RecordValue<Candy> {
	toObject(): Candy['read'] {
		return rows[0];
	}
}
