// Process: units
import {parameterUses} from '../../source/mysql/sql/parameter-uses.js';
import test from 'ava';
import fc from 'fast-check';
import {UsageError} from '../../source/errors/index.js';
import {
	type Dialect,
	bindText,
	checkParameters,
	enclose,
	lineAndColumn,
	placeholdersOf,
	render,
	sql,
	tokenize,
} from '../../source/sql/internal.js';

const usage = (message: RegExp) => ({name: 'UsageError', message});
const kinds = (text: string, dialect: Dialect) =>
	tokenize(text, dialect).flatMap(token => (token.kind === 'space' ? [] : `${token.kind} ${token.text}`));

test('PostgreSQL strings, comments and names are single tokens', t => {
	const tokens = ["string 'a\\'", "string E'\\''", "string e'a' -- b\n'\\''", 'string $x$ $$ $x$', 'quoted "a""b"'];
	tokens.push(
		'comment /* /* */ */',
		'word cost$1',
		'word a$$',
		'number 1.5e-3',
		'parameter $12',
		'symbol ?',
		'symbol #',
	);
	t.deepEqual(kinds(tokens.map(token => token.replace(/^\w+ /, '')).join(' '), 'postgres'), tokens);
});

test('MySQL strings, comments and names are single tokens', t => {
	const tokens = [
		"string '\\''",
		'string "\\""',
		'quoted `a``\\`',
		'comment /* /* */',
		'word 2nd',
		'word $1a',
		'number 0x1F',
	];
	tokens.push('comment /*!50003', 'parameter ?', 'comment */', 'parameter $1', 'comment # ?');
	t.deepEqual(kinds(tokens.map(token => token.replace(/^\w+ /, '')).join(' '), 'mysql'), tokens);
	t.deepEqual(kinds('1--? -- ?', 'mysql'), ['number 1', 'symbol -', 'symbol -', 'parameter ?', 'comment -- ?']);
});

test('what is never closed is reported where it starts', t => {
	for (const opener of ["'a", "E'\\'", '"a', '/* /* */', '$a$ $b$']) {
		t.throws(() => tokenize(`SELECT\r\n  ${opener}`, 'postgres'), usage(/line 2, column 3 is never closed/));
	}

	for (const opener of ["'\\'", '`a', '/*! a']) t.throws(() => tokenize(opener, 'mysql'), usage(/line 1, column 1/));
	t.deepEqual(lineAndColumn('a\nb\r\nc\rde', 8), {line: 4, column: 2});
});

test('the tokens of any text give the text back', t => {
	const piece = fc.constantFrom(...'\'"`\\$?#-/*![]eq1.; \né', '/*', '*/', '--', '$$');
	const dialects = fc.constantFrom<Dialect>('postgres', 'mysql', 'sqlite', 'sqlserver', 'oracle');
	const property = fc.property(fc.string({unit: piece}), dialects, (text, dialect) => {
		try {
			const tokens = tokenize(text, dialect);
			const placed = tokens.every(token => token.text !== '' && text.startsWith(token.text, token.start));
			return placed && tokens.map(token => token.text).join('') === text;
		} catch (error) {
			return error instanceof UsageError;
		}
	});
	t.notThrows(() => fc.assert(property, {seed: 1, numRuns: 5000}));
});

test('jsonb operators, and $1 in a string, a comment or a name, are not parameters', t => {
	const text = `a ? 'k' AND a ?& $1 AND cost$2 = '$2' /* $2 */ AND $$ $2 $$ = "$2" -- $2`;
	t.deepEqual(render(bindText(text, [['k']], 'postgres')), {text, values: [['k']]});
	t.deepEqual(placeholdersOf(text, 'postgres'), {count: 1, text, order: [0]});
});

test('bound texts are renumbered, and a repeated parameter stays one where the style allows', t => {
	const both = (dialect: Dialect) =>
		render(sql`${bindText('a = $1', [0], dialect)} AND ${bindText('$2 < $1 OR $2 IS NULL', [1, 2], dialect)}`, {
			dialect,
		});
	t.deepEqual(both('postgres'), {text: 'a = $1 AND $2 < $3 OR $2 IS NULL', values: [0, 2, 1]});
	t.deepEqual(both('mysql'), {text: 'a = ? AND ? < ? OR ? IS NULL', values: [0, 2, 1, 2]});
});

test('a fragment given as a parameter is spliced in', t => {
	t.deepEqual(render(bindText('$1 IN ($2) OR $1', [sql.id('a'), sql.list([1, 2])], 'postgres')), {
		text: '"a" IN ($1, $2) OR "a"',
		values: [1, 2],
	});
});

test('parameters that do not match the text are refused', t => {
	t.throws(() => bindText('$1, $2', [1], 'postgres'), usage(/takes 2 parameters, but 1 was given/));
	t.throws(() => bindText('?', [1, 2], 'mysql'), usage(/takes 1 parameter, but 2 were given/));
	t.throws(() => bindText('$1, $3', [1, 2, 3], 'postgres'), usage(/skips \$2/));
	t.throws(() => placeholdersOf('$99999999999', 'postgres'), usage(/skips \$1/));
	t.throws(() => bindText('$0', [1], 'postgres'), usage(/\$0/));
	t.throws(() => bindText('$1, ?', [1, 2], 'mysql'), usage(/mixes/));
	t.throws(() => checkParameters(2, [1, undefined]), usage(/\$2 is undefined/));
	t.throws(() => checkParameters(2, [[1, 2]]), usage(/separate arguments/));
});

test('a MySQL statement gets question marks, and the order of their parameters', t => {
	t.like(placeholdersOf("SELECT $2, '$1', $1, $2", 'mysql'), {
		count: 2,
		text: "SELECT ?, '$1', ?, ?",
		order: [1, 0, 1],
	});
});

test('the context of each MySQL parameter is told from the text', t => {
	const cases = {
		'SELECT ? + 1, 2 * /* */ ?, ? DIV ?, -?, a % ((?)), f(?) + 1, a = ? LIMIT ?': '++++++.~.',
		'INSERT INTO t (a, b) VALUES (?, ?), (f(?, ?), ? + 1), ((SELECT ?), ?)': '==..+==',
		'REPLACE t VALUE (?) RETURNING f(?)': '=.',
		'INSERT INTO t VALUES ROW(?) AS n ON DUPLICATE KEY UPDATE a = ?, b = IF(a = ?, ?, ?), c = ?': '==~===',
		'INSERT INTO t SET a = ?, b = c = ? ON DUPLICATE KEY UPDATE a := ?;': '=~=',
		'INSERT INTO t SELECT value, f(?) FROM u WHERE (a, b) IN (VALUES (?, ?))': '...',
		'UPDATE t JOIN u ON a = ? SET t.order = ?, b = ? OR c, d = ? WHERE e = ? ORDER BY f = ?, g LIMIT ?': '~=~=~~.',
		'INSERT INTO t (a, b, c) SELECT ?, ? AS b, f(?) FROM u, f(?) UNION SELECT ?, 1, 2': '==..=',
		'UPDATE t SET a = CASE ? WHEN ? THEN ? ELSE COALESCE(?, t.end) END, b = IF(?, 1, 2)': '..==.',
		'SELECT JSON_OBJECT(?, ?, ?, (?)), JSON_SET(a, ?, IFNULL(?, 1)), ? MEMBER OF (a), JSON_QUOTE(?)': '.j.jjjj.',
		'SELECT a BETWEEN f(?) AND ? AND ?': '.~.',
		'DELETE FROM t WHERE a = ? OR b NOT IN (?, f(?), ?) OR ? <> c': '~~.~~',
	};
	const marks = {arithmetic: '+', assigned: '=', compared: '~', json: 'j', other: '.'};
	for (const [text, expected] of Object.entries(cases)) {
		t.is(
			parameterUses(text)
				.uses.map(({context}) => marks[context])
				.join(''),
			expected,
			text,
		);
	}
});

test('a filter is put in parentheses that a line comment cannot swallow', t => {
	t.deepEqual(render(enclose(sql`a = ${1} OR b = ');'`, 'postgres')), {text: "(a = $1 OR b = ');')", values: [1]});
	t.is(render(enclose(sql`a -- b`, 'postgres')).text, '(a -- b\n)');
	t.is(render(enclose(sql`a # b`, 'mysql')).text, '(a # b\n)');
	t.is(render(enclose(bindText('a = $1 OR $1 IS NULL', [1], 'postgres'), 'postgres')).text, '(a = $1 OR $1 IS NULL)');
});

test('a filter that could escape its parentheses is refused', t => {
	t.throws(() => enclose(sql`a) OR (b`, 'postgres'), usage(/closes nothing, at line 1, column 2/));
	t.throws(() => enclose(sql`(${sql`a`}`, 'postgres'), usage(/never closed/));
	t.throws(() => enclose(sql`a; b`, 'postgres'), usage(/";"/));
	t.throws(() => enclose(sql` /* */ `, 'postgres'), usage(/empty/));
	t.throws(() => enclose(sql`a /*`, 'postgres'), usage(/never closed/));
	t.throws(() => enclose(sql`a /*!99999 ( */ ) OR (1 /*!99999 ) */`, 'mysql'), usage(/executable comment/));
	t.throws(() => enclose(sql`a LIKE '%${'b'}%'`, 'mysql'), usage(/inside quotes/));
	t.throws(() => enclose(sql`a = $1`, 'postgres'), usage(/no value/));
});
