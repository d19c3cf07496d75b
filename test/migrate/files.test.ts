// Process: units
import test from 'ava';
import {MigrationError} from '../../source/index.js';
import {decode} from '../../source/migrate/folder/decode.js';
import {naturalOrder} from '../../source/migrate/folder/order.js';
import {readFolder} from '../../source/migrate/folder/read.js';
import {scriptOf} from '../../source/migrate/script.js';

const text = "-- café\nINSERT INTO a VALUES ('🍬\n');\n";
const utf16 = (source: string) => Buffer.from(source, 'utf16le');
const script = (source: string) => scriptOf(readFolder({'1_a.sql': source}).files[0], 'postgres');

test('a file reads the same however it was saved', t => {
	for (const saved of [text, text.replaceAll('\n', '\r\n'), text.replaceAll('\n', '\r'), `${text}\u001A`]) {
		for (const marked of [saved, `\uFEFF${saved}`]) {
			for (const bytes of [Buffer.from(marked), utf16(marked), utf16(marked).swap16()])
				t.is(decode('a.sql', bytes), text);
		}
	}
});

test('bytes of an unknown encoding are refused with their line', t => {
	const cases: [Buffer, number][] = [
		[Buffer.from("SELECT 1;\r\n\r\nSELECT 'café';\n", 'latin1'), 3],
		[Buffer.from([...Buffer.from('-- \uFFFD\n'), 0xef, 0xbf]), 2],
		[utf16('\uFEFFa\nb\uD800\nc'), 2],
		[utf16('\uFEFFa\nb').subarray(0, -1), 2],
		[Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]), 1],
		[Buffer.concat([Buffer.from('-- a\n'), utf16('SELECT 1')]), 2],
	];
	for (const [bytes, line] of cases) {
		const error = t.throws(() => decode('a.sql', bytes), {instanceOf: MigrationError, message: /as UTF-8\.$/});
		t.like(error, {file: 'a.sql', line});
	}
});

test('numbers of any length order as numbers, and case does not count', t => {
	const names = [
		'1.sql',
		'01_a.sql',
		'1_b.sql',
		'1.1_a.sql',
		'2_a.sql',
		'2_B.sql',
		'10.sql',
		'9007199254740992_z.sql',
		'9007199254740993_a.sql',
		'v2.sql',
		'V10.sql',
	];
	t.deepEqual(names.toReversed().sort(naturalOrder), names);
});

test('a BEGIN with a COMMIT at the end joins the transaction of the file', t => {
	const {statements} = script(
		'SET x = 1; START TRANSACTION; SAVEPOINT s; ROLLBACK TO s; DO $$BEGIN END$$; COMMIT WORK; -- end',
	);
	t.deepEqual(
		statements.map(({words}) => words[0]),
		['set', 'savepoint', 'rollback', 'do'],
	);
});

test('the marker counts only as a comment between statements', t => {
	t.false(script('-- Why.\n--relvar: No-Transaction \nVACUUM').atomic);
	t.true(script('SELECT $$\n-- relvar: no-transaction\n$$').atomic);
});

test('what would go wrong in silence is refused with its line', t => {
	const cases: [string, RegExp][] = [
		['BEGIN;\nCOMMIT; SELECT 1', /would break it/],
		['SELECT 1;\nROLLBACK', /would break it/],
		['\nBEGIN ISOLATION LEVEL SERIALIZABLE; COMMIT', /would break it/],
		['\n-- relvar: no transactions', /only marker/],
		['CREATE TABLE a ();\n-- migrate:down\nDROP TABLE a', /would undo it/],
		['\nCOPY a TO stdout;', /needs psql/],
		['\n\\i other.sql', /command of psql's/],
		['\nSELECT 1 AS n \\gset', /command of psql's/],
		['\n\\set ON_ERROR_STOP off', /command of psql's/],
		['\n--liquibase formatted sql', /does not understand/],
		...[
			'---- create above / drop below ----',
			'-- //@UNDO',
			'# --- !Downs',
			'-- ==== DOWN ====',
			'/* Rollback */',
			'-- +migrate Down',
		].map((line): [string, RegExp] => [`SELECT 1;\n${line}\nDROP TABLE a`, /would undo it/]),
		['-- +goose Up\n-- +goose ENVSUB ON', /does not understand/],
		['\nDROP TABLE a;\n-- +goose Up', /before the section/],
		['\n-- migrate:up transaction:maybe', /does not understand/],
		["\nSET client_encoding = 'LATIN1'; SELECT 'é'", /would garble/],
	];
	for (const [source, message] of cases)
		t.is(t.throws(() => script(source), {instanceOf: MigrationError, message}).line, 2);
});

test("MySQL's three-byte utf8 is refused only where it would garble the file", t => {
	const named = (word: string) =>
		scriptOf(readFolder({'a.sql': `/*!40101 SET NAMES utf8 */; SELECT '${word}'`}).files[0], 'mysql');
	t.is(named('é').statements.length, 2);
	t.throws(() => named('🍬'), {message: /would garble/});
});

const listed = (names: string) =>
	readFolder(Object.fromEntries(names.split(' ').map(name => [name, 'SELECT 1'])))
		.files.map(({name, fault}) => (fault ? `!${name}` : name))
		.join(' ');

test('each layout has its own order, and no undo file is in it', t => {
	const cases = [
		['001.do.a.sql 001.undo.a.sql 2_b.sql 2_b.rollback.sql 3_up.sql 3_down.sql', '001.do.a.sql 2_b.sql 3_up.sql'],
		['1_a.sql 2_mark_server_down.sql 3.undo.sql', '1_a.sql 2_mark_server_down.sql !3.undo.sql'],
		['10_b.up.sql 9_a.up.sql 9_a.down.sql', '9_a.up.sql 10_b.up.sql'],
		[
			'R__b.sql R__a_z.sql V1_10__c.sql V1.2__b.sql V1__a.sql U1__a.sql afterMigrate.sql',
			'V1__a.sql V1.2__b.sql V1_10__c.sql R__a_z.sql R__b.sql !afterMigrate.sql',
		],
		['x/V2__b.sql y/V1__a.sql y/V1.0__c.sql', 'y/V1__a.sql !y/V1.0__c.sql x/V2__b.sql'],
		[
			'10_b/migration.sql 9_a/migration.sql 9_a/down.sql 9_a/seed.sql',
			'10_b/migration.sql 9_a/migration.sql !9_a/seed.sql',
		],
		[
			'2018-01-02-030405_b/up.sql 20170102030405_a/up.sql 20170102030405_a/down.sql',
			'20170102030405_a/up.sql 2018-01-02-030405_b/up.sql',
		],
		['1_a.sql archive/0_old.sql', '1_a.sql'],
		['./db/migrations/1_a.sql ./db/migrations/2_b.sql', '1_a.sql 2_b.sql'],
		['../prisma/0_init/migration.sql', '0_init/migration.sql'],
	];
	for (const [names, order] of cases) t.is(listed(names), order);
	for (const names of ['deploy/a.sql revert/a.sql', '001_init'])
		t.throws(() => listed(names), {instanceOf: MigrationError, message: /never be applied/});
});

test('a comment that only looks like a marker is left alone', t => {
	const sources = [
		'SELECT 1;\n-- Down\n-- DROP TABLE a',
		'SELECT $$\n-- Down\n$$; SELECT 1',
		'-- Scale down\nSELECT 1',
		"SELECT '\\i', E'\\\\'",
	];
	for (const source of sources) t.true(script(source).atomic, source);
});
