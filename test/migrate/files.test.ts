import test from 'ava';
import {MigrationError} from '../../source/index.js';
import {decode} from '../../source/migrate/folder/decode.js';
import {naturalOrder} from '../../source/migrate/folder/read.js';
import {scriptOf} from '../../source/migrate/script.js';

const text = "-- café\nINSERT INTO a VALUES ('🍬\n');\n";
const utf16 = (source: string) => Buffer.from(source, 'utf16le');
const script = (source: string) => scriptOf({name: 'a.sql', text: source, checksum: ''}, 'postgres');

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
		['\nCOPY a (n) FROM stdin;\n1\n\\.', /needs psql/],
		["\nSET client_encoding = 'LATIN1'; SELECT 'é'", /would garble/],
	];
	for (const [source, message] of cases)
		t.is(t.throws(() => script(source), {instanceOf: MigrationError, message}).line, 2);
});

test("MySQL's three-byte utf8 is refused only where it would garble the file", t => {
	const named = (word: string) =>
		scriptOf({name: 'a.sql', text: `/*!40101 SET NAMES utf8 */; SELECT '${word}'`, checksum: ''}, 'mysql');
	t.is(named('é').statements.length, 2);
	t.throws(() => named('🍬'), {message: /would garble/});
});
