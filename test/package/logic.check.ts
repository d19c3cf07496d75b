import {expectTypeOf} from 'expect-type';
import {type Database, type RecordValue, type Session, gt, nearest, sql} from 'relvar';
import {type Schema, queries} from './logic.js';

declare const db: Database<Schema>;
declare const untyped: Database;

expectTypeOf(await db.call('heavier', {least_weight: 1})).toEqualTypeOf<RecordValue<Schema['candy']>[]>();
expectTypeOf(await db.call('label', [1n])).toEqualTypeOf<string | null>();
expectTypeOf(await db.call('label', {a: sql`'x'`, b: 'sweet'})).toEqualTypeOf<number | null>();
expectTypeOf(await db.call('label', ['x', 'sweet'])).toEqualTypeOf<number | null>();
expectTypeOf(await db.call('label(bigint)', {id: 1})).toEqualTypeOf<string | null>();
expectTypeOf((await db.call('tally'))[0]!.get('n')).toEqualTypeOf<bigint | null>();
expectTypeOf((await db.call('restock', [1])).get('qty')).toEqualTypeOf<number | null>();
expectTypeOf(await untyped.call('anything', {a: 1})).toEqualTypeOf<unknown>();
await untyped.call('anything');
// @ts-expect-error No such routine.
await db.call('lighter', [1]);
// @ts-expect-error It needs an argument.
await db.call('heavier');
// @ts-expect-error No such parameter.
await db.call('heavier', {least_weight: 1, mots: 2});
// @ts-expect-error No such label.
await db.call('label', ['x', 'salty']);

const heavy = await db
	.from('heavier', [1])
	.where({price: gt(1)})
	.with('maker')
	.rows();
expectTypeOf(heavy[0]!.maker?.name).toEqualTypeOf<string | undefined>();
expectTypeOf(await db.from('tally', {}).sum('n')).toEqualTypeOf<bigint | null>();
untyped.from('anything', [1]).orderBy(nearest('taste', [1]));
// @ts-expect-error It gives no set.
db.from('label', [1]);

const top = await db.prepare(queries.byMaker).rows({since: new Date(), moods: ['sweet']});
expectTypeOf(top[0]!).toEqualTypeOf<{name: string; price: string | null; n: bigint}>();
expectTypeOf(top.columns).toEqualTypeOf<readonly string[]>();
expectTypeOf((await db.prepare(queries.numbered).fetchOne('Main'))!.get('top')).toEqualTypeOf<number>();
const [both] = await db.prepare(queries.records).fetch();
expectTypeOf([both!.c.get('id'), both!.m?.get('name')] as const).toEqualTypeOf<readonly [bigint, string | undefined]>();
await db.prepare(queries.add).run({m: [{name: 'Acme'}]});
// @ts-expect-error A value is missing.
await db.prepare(queries.byMaker).rows({since: new Date()});
// @ts-expect-error A shop is text.
await db.prepare(queries.numbered).rows(7);

await db.update(db.ref('candy', 1).set('weight', 2));
// @ts-expect-error The key has two columns.
db.ref('stock', 1);
expectTypeOf((await db.inSchema('acme')).timeout(5)).toEqualTypeOf<Session<Schema>>();

let rows = await db.query('SELECT 1');
rows = rows.filter(Boolean);
export {rows};
