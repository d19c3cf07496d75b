import test from 'ava';
import {generateTypes} from '../../source/generate/index.js';
import {types} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {writeTypeChecks} from './type-checks.js';
import {workspace} from './workspace.js';

/** The programs over odd names, one for each server, which one run of the compiler checks. */
const odd: string[] = [];

testOn(['postgres'], 'the assertions on the public types hold', async (t, {db, open}) => {
	const files = await writeTypeChecks(workspace, db, open);
	t.is(await workspace.check(files), '');
});

testOn(
	serverEngines,
	'odd names and comments stay text, and overrides reach the types',
	async (t, {db, open, pick, engine}) => {
		const quote = (name: string) => pick(`"${name.replaceAll('"', '""')}"`, `\`${name.replaceAll('`', '``')}\``);
		const comment = "*/ export const leaked = 1; /*\n@ts-expect-error \u2028 ${x} ''";
		const columns = ['__proto__', 'a"b`c', '*/', 'Range', '1st', 'new']
			.map(name => `${quote(name)} integer`)
			.join(', ');
		await db.exec(
			pick(
				`CREATE TYPE "Date" AS ENUM ('a"b', '*/'); CREATE TABLE price (id bigint, amount numeric, at timestamp, kind "Date");
			COMMENT ON TABLE price IS '${comment}'; COMMENT ON COLUMN price.at IS '${comment}'`,
				`CREATE TABLE price (id bigint, amount decimal, at datetime COMMENT '${comment}', kind enum('a"b', '*/')) COMMENT '${comment}'`,
			),
		);
		for (const name of ['"; export {}; //', 'schema', 'a b', 'a_b', '日本', '9'])
			await db.exec(`CREATE TABLE ${quote(name)} (${columns})`);
		const money = types.custom({decode: text => new Intl.Locale(text), encode: String, typescript: 'Intl.Locale'});
		const text = generateTypes(await open({types: {'price.id': types.safeInteger, 'price.amount': money}}));
		await workspace.write(`${engine}/odd.ts`, text);
		await workspace.write(
			`${engine}/use.ts`,
			`import {expectTypeOf} from 'expect-type';
		import type {Timestamp} from 'relvar';
		import type * as odd from './odd.js';
		expectTypeOf<keyof typeof odd>().toEqualTypeOf<'schema'>();
		expectTypeOf<odd.Schema['price']['read']>().toEqualTypeOf<{
			id: number | null; amount: Intl.Locale | null; at: Timestamp | null; kind: 'a"b' | '*/' | null}>();
		expectTypeOf<keyof odd.Schema['"; export {}; //']['read']>().toEqualTypeOf<'__proto__' | 'a"b\`c' | '*/' | 'Range' | '1st' | 'new'>();`,
		);
		odd.push(`${engine}/use.ts`);
		t.regex(text, /amount: Intl\.Locale/);
	},
);

test.serial('those modules compile, with the types that their programs expect', async t => {
	t.is(odd.length > 0 ? await workspace.check(odd, {noUnusedLocals: true}) : '', '');
});
