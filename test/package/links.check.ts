import {expectTypeOf} from 'expect-type';
import {
	type Database,
	type Link,
	type RecordValue,
	type Timestamp,
	every,
	gt,
	has,
	ilike,
	nested,
	not,
	oneOf,
	or,
	sql,
} from 'relvar';
import type {Schema} from './blog.js';

declare const db: Database<Schema>;
declare const ann: RecordValue<Schema['member']>;
declare const tag: RecordValue<Schema['tag']>;
const post = db.from('post');
type Member = {id: number; name: string};

// Filters
post.where({tag: has({name: 'sql'}), author: has({name: ilike('a%')}), comment: not(has())});
post.where(or({voters: has(or({id: 1}, {leader: every({id: gt(1)})}))}, not({comment: has(sql`true`)})));
post.where({author_id: oneOf(db.from('follow').where({follower_id: 1}).select('leader_id'))});
post.where({id: oneOf(db.from('vote').select(sql`max(post_id)`))});
post.where({
	// @ts-expect-error No such link.
	tagg: has(),
});
// @ts-expect-error No such column, beside one that there is.
post.where({tag: has({name: 'sql', colour: 1})});
// @ts-expect-error Not a number, two links down.
post.where({comment: has({author: has({id: 'one'})})});
// @ts-expect-error No such column, inside a combination.
post.where({tag: not(has(or({name: 'a'}, {id: 1, colour: 1})))});
// @ts-expect-error A column is no link.
post.where({title: has()});
// @ts-expect-error A link takes no value.
post.where({author: 1});
// @ts-expect-error Text is no number.
post.where({id: oneOf(db.from('tag').select('name'))});

// Loading
const rich = post
	.with('author', {
		tags: link => link('tag').orderBy('name').pluck('name'),
		votes: link => link('vote').count(),
		voted: link => link('vote').where({member_id: 1}).exists(),
		latest: link => link('comment').orderBy('at', 'desc').limit(3).select('id', 'body').with('author'),
	})
	.orderBy('votes', 'desc')
	.limit(20);
expectTypeOf(await rich.rows()).toEqualTypeOf<
	{
		id: number;
		title: string;
		at: Timestamp;
		author_id: number | null;
		editor_id: number | null;
		author: Member | null;
		tags: string[];
		votes: number;
		voted: boolean;
		latest: {id: bigint; body: string; author: Member}[];
	}[]
>();
const [json] = await rich.select('at').rows({json: true});
expectTypeOf(json.at).toBeString();
expectTypeOf(json.latest).toEqualTypeOf<{id: string; body: string; author: Member}[]>();
const record = await rich.getOrThrow(1);
expectTypeOf(record.related('votes')).toBeNumber();
expectTypeOf(record.related('latest')[0].get('body')).toBeString();
expectTypeOf(record.related('author')).toEqualTypeOf<RecordValue<Schema['member']> | null>();
expectTypeOf(record.toObject({links: true}).tags).toEqualTypeOf<string[]>();
expectTypeOf(record.toObject({json: true}).at).toBeString();
expectTypeOf((await rich.page({size: 1})).records[0].related('voted')).toBeBoolean();
for await (const each of rich.stream()) expectTypeOf(each.related('tags')).toEqualTypeOf<string[]>();
await db.update(record.set('title', 'x'));
export const plain: RecordValue<Schema['post']> = record;

const count = (link: Link<Schema['post']>) => link('comment').count();
const more = db
	.from('comment')
	.select('id')
	.with('post.tag', 'post.author', {
		by: link => link('author').pluck('name'),
		ann: link => link('author').where({name: 'ann'}).select('id'),
		size: sql<number>`length(body)`,
		author: link =>
			link('author')
				.select('name')
				.with({
					top: own => own('post').with({count}).orderBy('count').select('id').first(),
					sum: own => own('comment').sum('id'),
				}),
	});
const [row] = await more.orderBy('size').orderBy('by').rows();
expectTypeOf(row.post.tag).toEqualTypeOf<Member[]>();
expectTypeOf(row.post.author).toEqualTypeOf<Member | null>();
expectTypeOf([row.by, row.ann, row.size] as const).toEqualTypeOf<readonly [string, {id: number} | null, number]>();
expectTypeOf(row.author).toEqualTypeOf<{name: string; top: {id: number; count: number} | null; sum: bigint | null}>();
expectTypeOf((await more.fetchOneOrThrow()).related('author').related('sum')).toEqualTypeOf<bigint | null>();
expectTypeOf((await db.load(plain, 'tag', {count})).related('count')).toBeNumber();
expectTypeOf((await db.load([plain], {n: link => link('tag').max('id')}))[0].related('n')).toEqualTypeOf<
	number | null
>();
post.with({
	// @ts-expect-error No such link.
	a: link => link('tagg'),
	// @ts-expect-error No such column.
	b: link => link('tag').pluck('colour'),
	// @ts-expect-error Text does not add up.
	c: link => link('tag').sum('name'),
});
// @ts-expect-error An alias is no name.
post.with({a: 'tag'});
// @ts-expect-error No such link, beside aliases.
post.with('tagg', {count});
// @ts-expect-error A list is not one value.
rich.orderBy('tags');
// @ts-expect-error No path.
rich.orderBy('author.name');
// @ts-expect-error Not loaded.
record.related('other');
// @ts-expect-error Not selected.
record.related('latest')[0].get('at');
// @ts-expect-error No such link.
await db.load(plain, 'tagg');

// Writing
const made = db.new('post', {
	title: 'Hi',
	author: ann,
	comment: nested([
		{body: 'First', author: nested({name: 'Bo'})},
		{body: 'Second', author_id: 1},
	]),
	tag: [tag],
});
expectTypeOf(made).toEqualTypeOf<RecordValue<Schema['post']>>();
made
	.relate('tag', tag, 2, nested({name: 'new'}))
	.unrelate('voters', ann)
	.relateOnly('comment', [1n, 2])
	.set('title', sql`title`);
expectTypeOf(await db.create('comment', {body: 'x', post: made, author_id: 1, at: sql`now()`})).toEqualTypeOf<
	RecordValue<Schema['comment']>
>();
expectTypeOf(await db.create('tag', [{name: 'a'}, {name: 'b', post: [record]}])).toEqualTypeOf<
	RecordValue<Schema['tag']>[]
>();
expectTypeOf(await db.create('tag', {name: 'a'}, {onConflict: 'ignore'})).toEqualTypeOf<
	RecordValue<Schema['tag']> | undefined
>();
db.relation('comment').new({body: 'x', post: await post.select('id').getOrThrow(1), author: ann});
const names = ['a', 'b'].map(name => ({name}));
db.new('post', {title: 'x', tag: nested(names), author: null});
// @ts-expect-error Neither the link nor its column.
db.new('comment', {body: 'x', post: made});
// @ts-expect-error The same, in a nested row.
db.new('post', {title: 'x', comment: nested({body: 'x'})});
// @ts-expect-error A bare object.
db.new('post', {title: 'x', author: {name: 'Bo'}});
// @ts-expect-error A record of another relation, though it has the same columns.
db.new('post', {title: 'x', author: tag});
// @ts-expect-error Several for one.
db.new('post', {title: 'x', author: nested([{name: 'Bo'}])});
// @ts-expect-error No such column in a nested row.
db.new('post', {title: 'x', tag: nested([{name: 'a', colour: 1}])});
// @ts-expect-error Not text.
await db.create('post', {title: 'x', comment: nested([{body: 'x', author: nested({name: 1})}])});
// @ts-expect-error The link around it sets that.
db.new('post', {title: 'x', comment: nested({body: 'x', author: ann, post_id: 1})});
// @ts-expect-error A path is read-only.
made.relate('commenters', ann);
// @ts-expect-error Not a key.
made.relate('tag', 'sql');
// @ts-expect-error Only columns.
made.assign({author: ann});

// Writes
await db.upsert([tag], {on: ['name'], merge: {name: (stored, given) => sql`${stored} || ${given}`}});
// @ts-expect-error No such column.
await db.upsert([tag], {merge: {colour: stored => stored}});
expectTypeOf(await post.all().limit(1).update({title: 'x'}, {returning: true})).toEqualTypeOf<
	RecordValue<Schema['post']>[]
>();
expectTypeOf(await post.all().delete({returning: true})).toEqualTypeOf<RecordValue<Schema['post']>[]>();
expectTypeOf(await post.all().delete()).toBeNumber();
expectTypeOf(await db.reload(ann, tag)).toEqualTypeOf<[typeof ann, typeof tag]>();

// With no schema, an alias still has its type.
declare const loose: Database;
const [any] = await loose
	.from('a')
	.where({b: has({c: every({d: 1})})})
	.with('b.c', {n: link => link('b').count()})
	.orderBy('n')
	.rows();
expectTypeOf(any.n).toBeNumber();
expectTypeOf(any.b).toBeUnknown();
(await loose.create('a', {b: nested([{c: ann}])})).relate('b', 1, ann);
