import fc from 'fast-check';
import {
	NotFoundError,
	RelvarError,
	SchemaError,
	UsageError,
	ValueError,
	and,
	gt,
	lt,
	not,
	oneOf,
	or,
	sql,
} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {collect, column, ids, shop} from './support.js';

testOn(serverEngines, 'every form of filter, each with its own numbering', async (t, fixture) => {
	const candy = await shop(fixture);
	t.deepEqual(await ids(candy.where('maker = $1', 'acme').and('price > $2 AND id >= $1 AND $1 > 0', 1, '1')), [1]);
	t.deepEqual(await ids(candy.where(sql`price < ${2}`).where({maker: 'acme', id: [2, 3]})), [2]);
	t.deepEqual(await ids(candy.where({maker: ['zed', null]})), [3, 4]);
	t.deepEqual(await ids(candy.where({id: []})), []);
	t.deepEqual(await ids(candy.where({id: not(oneOf(new Set()))})), [1, 2, 3, 4]);
	t.deepEqual(await ids(candy.where(or({id: 1}, and(sql`id > ${2}`, not({maker: null}))))), [1, 3]);
	t.deepEqual(await ids(candy.where({id: or(1, and(gt(2), lt(4)))})), [1, 3]);
	t.deepEqual(await ids(candy.where({price: gt(sql`id + ${0}`)})), [1, 3]);
	t.deepEqual(await ids(candy.where({id: '2'})), [2]);
	const id = (await candy.getOrThrow(3)).valueBy('id');
	t.deepEqual(await ids(candy.where({id}).where({id: [id]})), [3]);
});

testOn(serverEngines, 'a text filter cannot reach outside its parentheses', async (t, fixture) => {
	const candy = (await shop(fixture)).where({maker: 'zed'});
	t.deepEqual(await ids(candy.where('id = 1 OR id = 3')), [3]);
	t.deepEqual(await ids(candy.where(sql`id = 1 OR true -- any`).where({id: 1})), []);
	for (const text of ['true) OR (true', 'true; DELETE FROM candy', '', "name = 'a"]) {
		await t.throwsAsync(ids(candy.where(text)), {instanceOf: UsageError});
	}
});

testOn(serverEngines, 'a query never changes, and can run again', async (t, fixture) => {
	const filter = {maker: 'acme'};
	const base = (await shop(fixture)).where(filter).orderBy('id');
	const before = base.toSql();
	filter.maker = 'zed';
	base.where({id: 1}).orderBy('name').limit(1).offset(1).select('id').distinct().groupBy('id').having('false').lock();
	t.deepEqual(base.toSql(), before);
	t.deepEqual(before.values, ['acme']);
	t.deepEqual(await Promise.all([base.pluck('id'), base.count(), base.pluck('id')]), [[1, 2], 2, [1, 2]]);
});

testOn(serverEngines, 'a mistake is a rejection, and sends nothing', async (t, fixture) => {
	const {db, sent} = fixture;
	const candy = await shop(fixture);
	const cases = [
		[db.from('candi'), SchemaError, /candy/],
		[candy.where({nmae: 1}), SchemaError, /"name"/],
		[candy.where({id: 'x'}), ValueError, /candy\.id/],
		[candy.where({id: undefined}), ValueError, /undefined/],
		[candy.where({id: [1, undefined]}), ValueError, /undefined/],
		[candy.where({id: gt(null)}), ValueError, /null/],
		[candy.where(undefined as never), UsageError, /undefined/],
		[candy.where(gt(1) as never), UsageError, /no column/],
		[candy.where(or('true') as never), UsageError, /fragment/],
		[candy.where('id = $1'), UsageError, /1 parameter/],
		[candy.where('id = $1', undefined), UsageError, /undefined/],
		[candy.where(sql`id = ${undefined}`), UsageError, /undefined/],
		[candy.limit(-1), UsageError, /limit/],
		[candy.limit(undefined as never), UsageError, /limit/],
		[candy.offset('1' as never), UsageError, /offset/],
		[candy.orderBy('id; --'), SchemaError, /no column/],
		[candy.orderBy('id', 'up' as never), UsageError, /'asc' or 'desc'/],
		[candy.timeout(0), UsageError, /timeout/],
		[candy.lock({skipLocked: true, noWait: true}), UsageError, /not both/],
	] as const;
	for (const [query, instanceOf, message] of cases) {
		const runs = [query.fetch(), query.fetchOne(), query.rows(), query.pluck('id'), collect(query.stream())];
		await Promise.all([...runs, query.get(1)].map(run => t.throwsAsync(run, {instanceOf, message})));
	}

	t.deepEqual(sent, []);
	await t.throwsAsync(candy.where({id: 9}).fetchOneOrThrow(), {instanceOf: NotFoundError});
	await t.throwsAsync(candy.where({id: 9}).fetchOrThrow(), {instanceOf: NotFoundError});
});

testOn(serverEngines, 'parsed JSON cannot forge an operator or a fragment', async (t, fixture) => {
	const candy = await shop(fixture);
	const copies = [gt(''), not('x'), sql`name`, {$ne: 'x'}, [gt('')]].map(real => JSON.parse(JSON.stringify(real)));
	for (const forged of [...copies, JSON.parse('{"__proto__": {"name": ">", "operands": [""]}}')]) {
		await t.throwsAsync(candy.where({name: forged}).fetch(), {instanceOf: ValueError});
		await t.throwsAsync(candy.where(forged).fetch(), {instanceOf: RelvarError});
		await t.throwsAsync(candy.get(forged), {instanceOf: RelvarError});
	}
});

testOn(serverEngines, 'under camel naming, names are camel and SQL keeps its own', async (t, fixture) => {
	await fixture.db.exec(`
		CREATE TABLE order_line (line_id integer PRIMARY KEY, unit_price integer);
		INSERT INTO order_line VALUES (1, 5), (2, 7)`);
	const db = await fixture.open({naming: 'camel'});
	const lines = db.from('order_line').orderBy('unitPrice', 'desc');
	t.deepEqual(
		await lines
			.where({unitPrice: gt(5)})
			.where('line_id > 0')
			.rows(),
		[{lineId: 2, unitPrice: 7}],
	);
	t.deepEqual(
		await lines
			.select('unitPrice', sql`line_id AS own_id`)
			.limit(1)
			.rows(),
		[{unitPrice: 7, ownId: 2}],
	);
	t.deepEqual([await lines.sum('unitPrice'), await lines.max('unitPrice')], [12n, 7]);
	t.deepEqual(column((await lines.page({size: 1})).records, 'lineId'), [2]);
	t.is(await lines.whereUntrusted('unitPrice < $1', ['6'], {allow: ['unitPrice']}).update({unitPrice: 6}), 1);
	t.is((await db.from('order_line').getOrThrow({lineId: 1})).get('unitPrice'), 6);
	const options = {relations: {l: 'order_line'}};
	for (const list of ['&l.*', '* AS &l.*', '&l.line_id, &l.unitPrice']) {
		const [{l}] = await db
			.prepare(`SELECT ${list} FROM order_line WHERE line_id = $l.lineId`, options)
			.fetch({l: {lineId: 2}});
		t.deepEqual(l.toObject(), {lineId: 2, unitPrice: 7});
	}
});

testOn(serverEngines, 'whereUntrusted takes its grammar, and refuses the rest with a position', async (t, fixture) => {
	const candy = await shop(fixture);
	const run = (text: string, ...values: unknown[]) =>
		ids(candy.whereUntrusted(text, values, {allow: ['name', 'price']}));
	t.deepEqual(await run('name ilike $1 or (price >= $2 and name != $3)', 'm%', '1.50', 'Brick'), [1, 4]);
	t.deepEqual(await run('price = $1', null), [4]);
	await t.throwsAsync(run('name = $1 or maker = $1', 'a'), {message: /"maker", at position 13.*name, price/});
	await t.throwsAsync(run('name = $1 or 1 = 1', 'a'), {instanceOf: UsageError, message: /position 13/});
	await t.throwsAsync(run('name = $1', ['Fizz']), {instanceOf: ValueError});
	await t.throwsAsync(run('name = $1', sql`maker`), {instanceOf: ValueError});
	await t.throwsAsync(ids(candy.whereUntrusted('id = $1', [1], undefined as never)), {instanceOf: UsageError});
});

testOn(
	serverEngines,
	'what whereUntrusted accepts reads only allowed columns and loosens nothing',
	async (t, fixture) => {
		const {db, sent} = fixture;
		// The tenants differ only in a column that is not allowed, so any use of it would show in the results.
		const rows = [1, 2, 3].flatMap(tenant =>
			[`1, 'a'`, `2, 'b'`, 'NULL, NULL'].map((rest, id) => `(${id}, ${tenant}, ${rest})`),
		);
		await db.exec(`CREATE TABLE t (id int, tenant int, n int, s varchar(9)); INSERT INTO t VALUES ${rows}`);
		const operator = fc.constantFrom('=', '!=', '<', '<=', '>', '>=', 'like', 'ILIKE');
		const term = fc
			.tuple(fc.constantFrom('n', 's', '"s"'), operator, fc.constantFrom('$1', '$2'))
			.map(parts => parts.join(' '));
		const {filter} = fc.letrec<{filter: string}>(tie => ({
			filter: fc.oneof(
				{maxDepth: 3},
				term,
				fc.tuple(tie('filter'), fc.constantFrom(' and ', ' or '), tie('filter')).map(parts => parts.join('')),
				tie('filter').map(inner => `(${inner})`),
			),
		}));
		const stray = fc.constantFrom(
			...`) ( ; -- /* # ' " \` \\ \0 ? || $0 $3 ) or ( tenant`.split(' '),
			' or tenant = $1',
			') or (',
			' or 1=1',
		);
		const text = fc
			.tuple(filter, fc.option(stray, {nil: '', freq: 2}), fc.nat(60))
			.map(([valid, extra, at]) => valid.slice(0, at) + extra + valid.slice(at));
		const value = fc.oneof(
			{weight: 6, arbitrary: fc.constantFrom('0', '1', '2')},
			fc.constantFrom('%', "' OR 1=1 --", '\\', '\0', '\uD800', 0, null),
			fc.jsonValue({maxDepth: 1}),
		);
		let accepted = 0;
		const property = fc.asyncProperty(text, value, value, async (given, first, second) => {
			const values = given.includes('$2') ? [first, second] : [first];
			const of = (tenant: number) =>
				db
					.from('t')
					.where({tenant})
					.whereUntrusted(given, values, {allow: ['n', 's']})
					.orderBy('id');
			sent.length = 0;
			const own = await of(1)
				.rows()
				.catch((error: unknown) => error as Error);
			if (own instanceof Error) return (own instanceof UsageError || own instanceof ValueError) && sent.length === 0;
			accepted++;
			t.deepEqual(
				await of(2).pluck('id'),
				own.map(row => row.id),
			);
			return own.every(row => row.tenant === 1) && sent[0].split('WHERE')[1].split('tenant').length === 2;
		});
		await fc.assert(property, {seed: 5, numRuns: 800});
		t.true(accepted > 100, `${accepted} accepted`);
	},
);

testOn(serverEngines, 'a query keeps the lists that it was made with', async (t, {db}) => {
	await db.exec('CREATE TABLE a (n integer); INSERT INTO a VALUES (1), (2)');
	const list = [1];
	const queries = [{n: list}, {n: oneOf(list)}, or({n: list})].map(filter => db.from('a').where(filter));
	list.push(2);
	t.deepEqual(await Promise.all(queries.map(query => query.pluck('n'))), [[1], [1], [1]]);
});
