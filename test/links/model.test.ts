// Random link filters and loads, against the plain SQL that defines them.
import fc from 'fast-check';
import {type Database, type Link, type LinkQuery, and, every, gt, has, not, or, sql} from '../../source/index.js';
import {type Fixture, everyEngine, testOn} from '../helpers/engines.js';
import {range} from '../query/support.js';
import {emptyBlog, links} from './support.js';

type Table = 'post' | 'member' | 'comment';
/** A link's name and target, whether it leads to many, and the condition that it leads from the row `a` to the row `b`. */
type Way = [name: string, target: Table, many: boolean, on: (a: string, b: string) => string];

const via = (table: string, from: string, to: string) => (a: string, b: string) =>
	`${b}.id IN (SELECT ${to} FROM ${table} j WHERE j.${from} = ${a}.id)`;
const up = (key: string) => (a: string, b: string) => `${b}.id = ${a}.${key}`;
const down = (key: string) => (a: string, b: string) => `${b}.${key} = ${a}.id`;
const ways: Record<Table, Way[]> = {
	post: [
		['author', 'member', false, up('author_id')],
		['editor', 'member', false, up('editor_id')],
		['comment', 'comment', true, down('post_id')],
		['voters', 'member', true, via('vote', 'post_id', 'member_id')],
		['commenters', 'member', true, via('comment', 'post_id', 'author_id')],
	],
	member: [
		['boss', 'member', false, up('boss_id')],
		['member', 'member', true, down('boss_id')],
		['post', 'post', true, down('author_id')],
		['leader', 'member', true, via('follow', 'follower_id', 'leader_id')],
	],
	comment: [
		['post', 'post', false, up('post_id')],
		['author', 'member', false, up('author_id')],
	],
};
/** A nullable number of each table. */
const numberOf = (table: Table) => (table === 'member' ? 'boss_id' : 'n');

/** Gives a whole number below its argument. */
type Random = (below: number) => number;

const randomOf =
	(numbers: number[]): Random =>
	below =>
		(numbers.pop() ?? 0) % below;

function filterOf(random: Random, table: Table, depth: number): [filter: object, sql: (row: string) => string] {
	const kind = random(depth > 2 ? 2 : 8);
	const value = random(4);
	if (kind === 0) return [{[numberOf(table)]: gt(value)}, row => `${row}.${numberOf(table)} > ${value}`];
	if (kind === 1) return [{id: [value, value + 2, 5]}, row => `${row}.id IN (${value}, ${value + 2}, 5)`];
	if (kind < 5) {
		const [[a, sqlA], [b, sqlB]] = [filterOf(random, table, depth + 1), filterOf(random, table, depth + 1)];
		if (kind === 2) return [not(a), row => `NOT (${sqlA(row)})`];
		return [(kind === 3 ? and : or)(a, b), row => `(${sqlA(row)} ${kind === 3 ? 'AND' : 'OR'} ${sqlB(row)})`];
	}

	const [name, target, , on] = ways[table][random(ways[table].length)];
	const [inner, test] = filterOf(random, target, depth + 1);
	const rows = (row: string) => `SELECT 1 FROM ${target} ${row}x WHERE ${on(row, `${row}x`)}`;
	if (kind < 7) return [{[name]: has(inner)}, row => `EXISTS (${rows(row)} AND ${test(`${row}x`)})`];
	return [{[name]: every(inner)}, row => `NOT EXISTS (${rows(row)} AND NOT COALESCE(${test(`${row}x`)}, FALSE))`];
}

type Load = [alias: (link: Link) => never, expected: (db: Database, id: number) => Promise<unknown>];

function loadOf(random: Random, table: Table, depth: number): Load {
	const [name, target, isMany, on] = ways[table][random(ways[table].length)];
	const [filter, test] = random(2) ? filterOf(random, target, 2) : [{}, () => 'TRUE'];
	const [limit, offset, direction] = [
		[undefined, undefined, 0, 1, 2][random(5)],
		random(4) === 3 ? 1 : 0,
		random(2) ? 'desc' : 'asc',
	] as const;
	const ending = ['records', 'records', 'records', 'first', 'pluck', 'count', 'exists', 'sum', 'min', 'max'][
		random(10)
	];
	const inner = depth < 2 && ['records', 'first'].includes(ending) ? loadOf(random, target, depth + 1) : undefined;
	const n = numberOf(target);
	const alias = (link: Link) => {
		let query: LinkQuery = link(name)
			.where(filter as never)
			.orderBy(n, direction)
			.select('id');
		if (limit !== undefined) query = query.limit(limit);
		if (offset > 0) query = query.offset(offset);
		if (inner) query = query.with({inner: inner[0]});
		if (ending === 'records') return query;
		return ['first', 'count', 'exists'].includes(ending) ? query[ending as 'count']() : query[ending as 'sum'](n);
	};

	const expected: Load[1] = async (db, id) => {
		const found = await db.query(
			`SELECT b.id, b.${n} AS n FROM ${table} a, ${target} b WHERE a.id = ${id} AND ${on('a', 'b')} AND ${test('b')} ORDER BY 2 ${direction}, 1 LIMIT ${limit ?? 99} OFFSET ${offset}`,
		);
		const values = found.map(row => row.get('n') as number | null);
		const numbers = values.filter(value => value !== null);
		if (ending === 'count' || ending === 'exists') return ending === 'count' ? found.length : found.length > 0;
		if (ending === 'pluck') return isMany ? values : (values[0] ?? null);
		if (ending === 'sum') return numbers.length > 0 ? BigInt(numbers.reduce((a, b) => a + b)) : null;
		if (ending === 'min' || ending === 'max') return numbers.length > 0 ? Math[ending](...numbers) : null;
		const rows = [];
		for (const row of found)
			rows.push({id: row.get('id'), ...(inner && {inner: await inner[1](db, row.get('id') as number)})});
		return isMany && ending === 'records' ? rows : (rows[0] ?? null);
	};

	return [alias as never, expected];
}

async function randomBlog(fixture: Fixture, indexed: boolean): Promise<Database> {
	await emptyBlog(fixture, indexed);
	const random = randomOf(fc.sample(fc.nat(), {seed: 3, numRuns: 300}));
	const some = (most: number) => random(most + 1) || 'NULL';
	const rows = (count: number, row: (id: number) => unknown[]) =>
		range(count)
			.map(id => `(${row(id)})`)
			.join();
	await fixture.db.exec(`
		INSERT INTO member VALUES ${rows(5, id => [id, `'m${id}'`, some(id)])};
		INSERT INTO post VALUES ${rows(5, id => [id, "'p'", some(4), some(4), some(6)])};
		INSERT INTO comment VALUES ${rows(9, id => [id, "'c'", some(4), 1 + random(4), some(4)])};
		INSERT INTO vote VALUES ${rows(12, () => [some(4), some(4)])};
		INSERT INTO follow VALUES ${rows(7, id => [1 + (id % 4), 1 + (id % 5)])}`);
	return fixture.open({links});
}

const numbers = fc.array(fc.nat(839), {minLength: 80, maxLength: 80});
const tables = fc.constantFrom<Table>('post', 'member', 'comment');
const runs = Number(process.env.RELVAR_TEST_RUNS ?? 40);

testOn(everyEngine, 'random link filters keep the rows that plain SQL does', async (t, fixture) => {
	const db = await randomBlog(fixture, true);
	const property = fc.asyncProperty(tables, numbers, async (table, given) => {
		const [filter, test] = filterOf(randomOf([...given]), table, 0);
		const expected = (await db.query(`SELECT id FROM ${table} a WHERE ${test('a')} ORDER BY id`)).map(row =>
			row.get('id'),
		);
		const query = db.from(table).where(filter as never);
		t.deepEqual(await query.orderBy('id').pluck('id'), expected, test('a'));
		t.is(await query.update({id: sql`id`}), expected.length, test('a'));
	});
	await fc.assert(property, {seed: 15, numRuns: runs, endOnFailure: true});
});

for (const indexed of [true, false]) {
	testOn(
		indexed ? everyEngine : ['postgres'],
		`random loads give what plain SQL does, ${indexed ? 'with' : 'without'} indexes`,
		async (t, fixture) => {
			const db = await randomBlog(fixture, indexed);
			const property = fc.asyncProperty(tables, numbers, async (table, given) => {
				const [alias, expectedFor] = loadOf(randomOf([...given]), table, 0);
				const bare = db
					.from(table)
					.select('id')
					.where({id: [1, 2, 3, 5]})
					.orderBy('id');
				const expected = [];
				for (const id of [1, 2, 3, 5]) expected.push({id, alias: await expectedFor(db, id)});
				const query = bare.with({alias});
				t.deepEqual(await query.rows(), expected, 'by keys');
				t.deepEqual(await query.limit(4).rows(), expected, query.limit(4).toSql().text);
				t.deepEqual((await query.getOrThrow(2)).toObject({links: true}), expected[1], 'one');
				t.deepEqual(
					(await db.load(await bare.fetch(), {alias})).map(record => record.toObject({links: true})),
					expected,
					'in hand',
				);
			});
			await fc.assert(property, {seed: 15, numRuns: runs, endOnFailure: true});
		},
	);
}

testOn(everyEngine, 'links that are only named load alike in every query that names them', async (t, fixture) => {
	const db = await randomBlog(fixture, true);
	const paths = ['author', 'author.boss', 'editor', 'tag', 'comment.author', 'comment.post.tag', 'post_tag.tag'];
	const post = db.from('post').orderBy('id');
	for (const names of fc.sample(fc.shuffledSubarray(paths, {minLength: 1, maxLength: 3}), {seed: 16, numRuns: 8})) {
		const expected = (await db.load(await post.fetch(), ...names)).map(record => record.toObject({links: true}));
		for (const [at, {id, title}] of expected.slice(0, 2).entries()) {
			const query = post.with(...names);
			t.deepEqual(await query.rows(), expected, names.join());
			t.deepEqual(await query.limit(at + 1).rows(), expected.slice(0, at + 1));
			t.deepEqual((await query.getOrThrow(id)).toObject({links: true}), expected[at]);
			const links = Object.entries(expected[at]).slice(db.relation('post').columns.length);
			t.deepEqual(await query.where({id}).select('title').limit(1).rows(), [{title, ...Object.fromEntries(links)}]);
		}
	}
});
