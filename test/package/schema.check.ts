import {expectTypeOf} from 'expect-type';
import {
	type Database,
	type Range,
	type RecordValue,
	type Session,
	type Timestamp,
	and,
	between,
	contains,
	gt,
	like,
	ne,
	not,
	oneOf,
	open,
	or,
	sql,
} from 'relvar';
import {type Schema, schema} from './shop.js';

const db = await open<Schema>('pglite:', {expect: schema});
const candy = db.new('candy', {name: 'Gougat'});

// Relation names
db.relation('public.candy');
db.from('archive.candy');
// @ts-expect-error No such relation.
db.relation('candi');
// @ts-expect-error No such relation.
db.from('candi');

// new
db.relation('candy').new({name: 'Fizz', price: 1.5, parts: [{name: 'stick'}, null], made_at: new Date(), grid: [[1]]});
db.new('candy', candy);
// @ts-expect-error A column with no default is required.
db.new('candy', {weight: 1});
// @ts-expect-error No such column.
db.new('candy', {name: 'Fizz', colour: 'red'});
// @ts-expect-error A generated column cannot be written.
db.new('candy', {name: 'Fizz', doubled: 2});
// @ts-expect-error Not a label.
db.new('candy', {name: 'Fizz', mood: 'bitter'});
// @ts-expect-error A field of the wrong type.
db.new('candy', {name: 'Fizz', parts: [{qty: 'two'}]});
// @ts-expect-error A materialized view cannot be written.
db.new('heavy', {name: 'Fizz'});

// get
expectTypeOf(candy.get('id')).toEqualTypeOf<bigint>();
expectTypeOf(candy.get('weight')).toEqualTypeOf<number>();
expectTypeOf(candy.get('price')).toEqualTypeOf<string | null>();
expectTypeOf(candy.get('mood')).toEqualTypeOf<'sweet' | 'very sour' | null>();
expectTypeOf(candy.get('flavours')).toEqualTypeOf<(string | null)[] | null>();
expectTypeOf(candy.get('grid')).toEqualTypeOf<(number | null)[][] | null>();
expectTypeOf(candy.get('parts')).toEqualTypeOf<({name: string | null; qty: number | null} | null)[] | null>();
expectTypeOf(candy.get('facts')).toEqualTypeOf<Record<string, string | null> | null>();
expectTypeOf(candy.get('notes')).toBeUnknown();
expectTypeOf(candy.get('sold')).toEqualTypeOf<Range<Timestamp> | null>();
expectTypeOf(candy.get('made_at')).toEqualTypeOf<Timestamp>();
expectTypeOf(candy.toObject()).toEqualTypeOf<Schema['candy']['read']>();
expectTypeOf(candy.relation.name).toBeString();
// @ts-expect-error No such column.
candy.get('colour');

// set
candy
	.set('weight', 2)
	.set('price', null)
	.assign({name: 'Fizz', sold: candy.get('sold'), parts: candy.get('parts')});
// @ts-expect-error Not a number.
candy.set('weight', 'heavy');
// @ts-expect-error NOT NULL.
candy.set('name', null);
// @ts-expect-error Neither a value nor NULL.
candy.set('name', undefined);
// @ts-expect-error A generated column cannot be written.
candy.set('doubled', 2);
// @ts-expect-error Nor can an identity that is always generated.
candy.set('id', 2n);

// Writes keep the types of their records.
const [first, maker] = await db.insert(candy, db.new('maker', {name: 'Ada'}));
expectTypeOf(first.get('id')).toEqualTypeOf<bigint>();
expectTypeOf(maker.get('id')).toEqualTypeOf<number>();
expectTypeOf(await db.upsert([candy], {on: ['name']})).toEqualTypeOf<RecordValue<Schema['candy']>[]>();
await db.copy('maker', [{name: 'Ada'}]);
// @ts-expect-error A plain object is no record.
await db.insert({name: 'Fizz'});
// @ts-expect-error A required column is missing.
await db.copy('maker', [{id: 1}]);

// Filters
const query = db.from('candy');
query.where({
	name: 'Fizz',
	price: null,
	mood: ['sweet', null],
	weight: gt(1),
	id: between(1, 5n),
	made_at: gt(new Date()),
});
query.where({
	name: like('F%'),
	flavours: contains('mint'),
	mood: ne('sweet'),
	maker_id: oneOf([1, 2]),
	price: ne(null),
});
query.where(or({name: 'Fizz'}, and({weight: or(1, gt(5))}, not({mood: 'sweet'})), sql`true`)).where('weight > $1', 1);
// @ts-expect-error No such column.
query.where({colour: 'red'});
// @ts-expect-error Not a number.
query.where({weight: 'heavy'});
// @ts-expect-error Not a number.
query.where({weight: gt('heavy')});
// @ts-expect-error Not a label.
query.where({mood: oneOf(['bitter'])});
// @ts-expect-error Not a number, inside a combination.
query.where(or({weight: 'heavy'}, {name: 'Fizz'}));
// @ts-expect-error No such column, inside a combination.
query.where(not({colour: 'red'}));
// @ts-expect-error No such column.
query.whereUntrusted('name = $1', ['Fizz'], {allow: ['colour']});

// Order and keys
query.orderBy('name', 'desc');
await query.get(1n);
await db.from('stock').get(['north', 1]);
await db.from('stock').get({shop: 'north', candy_id: 1});
// @ts-expect-error No such column.
query.orderBy('colour');
// @ts-expect-error No such direction.
query.orderBy('name', 'down');
// @ts-expect-error Half a key.
await db.from('stock').get('north');

// Aggregates
expectTypeOf(await query.sum('price')).toEqualTypeOf<string | null>();
expectTypeOf(await query.sum('id')).toEqualTypeOf<bigint | null>();
expectTypeOf(await query.avg('id')).toEqualTypeOf<string | null>();
expectTypeOf(await query.max('made_at')).toEqualTypeOf<Timestamp | null>();
expectTypeOf(await query.pluck('name')).toEqualTypeOf<string[]>();
expectTypeOf(await query.count()).toBeNumber();
// @ts-expect-error Timestamps do not add up.
await query.sum('made_at');
// @ts-expect-error Nor does text.
await query.sum('name');
// @ts-expect-error No such column.
await query.min('colour');

// select narrows
const narrow = await query.select('id', 'name').where({weight: 1}).orderBy('price').fetchOneOrThrow();
expectTypeOf(narrow.get('name')).toBeString();
expectTypeOf(await query.select('id', 'name').rows()).toEqualTypeOf<{id: bigint; name: string}[]>();
await db.update(narrow.set('weight', 2));
// @ts-expect-error Not selected.
narrow.get('weight');
// @ts-expect-error No such column.
query.select('colour');

// Links
const line = await db.from('stock').with('candy.maker', 'stock_candy_id_fkey').fetchOneOrThrow();
expectTypeOf(line.related('candy')).toEqualTypeOf<RecordValue<Schema['candy']>>();
expectTypeOf(line.related('candy').related('maker')).toEqualTypeOf<RecordValue<Schema['maker']> | null>();
expectTypeOf(candy.related('stock')).toEqualTypeOf<RecordValue<Schema['stock']>[]>();
db.from('stock').for(candy);
// @ts-expect-error No such link.
db.from('stock').with('maker');
// @ts-expect-error No such link at the second step.
db.from('stock').with('candy.owner');
// @ts-expect-error No such link.
line.related('maker');

// What is optional may be undefined.
declare const maybe: {weight: number | undefined; signal: AbortSignal | undefined};
await db.insert([db.new('candy', {name: 'Fizz', weight: maybe.weight}).assign({weight: maybe.weight})], {
	signal: maybe.signal,
});
await query.page({size: 1, after: (await query.page({size: 1})).next});

// Set-based updates
await query.all().update({weight: sql`weight + 1`, name: 'Fizz'});
// @ts-expect-error A generated column cannot be written.
await query.all().update({doubled: 1});

// A transaction has the same types, and either can be passed as a session.
const count = (session: Session<Schema>) => session.from('candy').count();
expectTypeOf(await db.transaction(count)).toBeNumber();
await count(db);
// @ts-expect-error No such relation.
await db.transaction(tx => tx.from('candi').count());

// Record expressions
const [{c}] = await db.prepare('SELECT &c.* FROM candy c', {relations: {c: 'candy'}}).fetch();
expectTypeOf(c.get('name')).toBeString();

// With no schema everything goes, as `unknown`.
const loose: Database = await open('pglite:');
const anything = loose.new('anything', {at: 'all'});
expectTypeOf(anything.get('at')).toBeUnknown();
expectTypeOf(
	await loose
		.from('anything')
		.where({a: gt(1)})
		.with('b.c')
		.select('a')
		.orderBy('b')
		.rows(),
).toEqualTypeOf<Record<string, unknown>[]>();
expectTypeOf(await loose.from('anything').sum('a')).toBeUnknown();
expectTypeOf((await loose.query<{n: number}>('SELECT 1 AS n'))[0].get('n')).toBeNumber();
await loose.insert(anything.set('other', undefined));
