// Process: own
import test from 'ava';
import {type Dialect, splitStatements} from '../../source/sql/internal.js';
import {withMysql, withPostgres} from '../../scripts/servers/clients.js';
import {mysqlEngines, testOn} from '../helpers/engines.js';

const texts = (script: string, dialect: Dialect) => splitStatements(script, dialect).map(({text}) => text);

const postgresStatements = [
	'CREATE TABLE t (a int, "b;" text DEFAULT \';\', begin int, atomic int)',
	'BEGIN',
	'CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS $f$ BEGIN RETURN 1; END; $f$',
	'END',
	'CREATE OR REPLACE FUNCTION g() RETURNS int BEGIN ATOMIC SELECT 1 AS end; SELECT CASE WHEN true THEN 1 END; END',
	'CREATE PROCEDURE p() BEGIN ATOMIC END',
	'CREATE VIEW v AS SELECT begin atomic FROM t',
	'CREATE RULE r AS ON DELETE TO t DO ALSO (SELECT 1; SELECT 2)',
	'SELECT 1',
];

const mysqlStatements = [
	"CREATE TABLE t (a int, begin int, end int, event varchar(9) DEFAULT '\\';')",
	'BEGIN',
	'COMMIT',
	'DROP PROCEDURE IF EXISTS p',
	'CREATE TRIGGER t1 BEFORE INSERT ON t FOR EACH ROW SET NEW.end = IF(NEW.begin, 1, 2)',
	'CREATE TRIGGER t2 BEFORE UPDATE ON t FOR EACH ROW IF (NEW.a < 0) THEN SET NEW.a = 0; END IF',
	'CREATE DEFINER = root@localhost TRIGGER t3 BEFORE UPDATE ON t FOR EACH ROW FOLLOWS t2 BEGIN DO 1; END',
	`CREATE OR REPLACE DEFINER = CURRENT_USER() PROCEDURE p(IN n decimal(5, 2)) MODIFIES SQL DATA main: BEGIN
		DECLARE CONTINUE HANDLER FOR NOT FOUND, SQLSTATE '23000' BEGIN SET n = 0; END;
		DECLARE EXIT HANDLER FOR SQLWARNING BEGIN END;
		SELECT begin, end, CASE WHEN a THEN IF(a, 1, 2) ELSE REPEAT('a', 2) END FROM t FOR UPDATE;
		DROP TABLE IF EXISTS u;
		IF CASE WHEN n THEN IF(n, 1, 0) END THEN BEGIN DO IF(1, 2, 3); END; ELSEIF n THEN DO 1; ELSE DO 2; END IF;
		CASE n WHEN 1 THEN DO 1; WHEN 2 THEN IF n THEN DO 2; END IF; ELSE BEGIN END; END CASE;
		\`again\`: LOOP LEAVE again; END LOOP again;
		WHILE n > 0 DO REPEAT SET n = n - 1; UNTIL (n < 1) END REPEAT; END WHILE;
		FOR i IN 1..2 DO (SELECT i); END FOR;
	END main`,
	"CREATE FUNCTION f() RETURNS char(1) CHARACTER SET utf8mb4 DETERMINISTIC BEGIN RETURN 'a'; END",
	'CREATE FUNCTION g() RETURNS int DETERMINISTIC RETURN CASE WHEN 1 THEN IF(1, 2, 3) END',
	'CREATE EVENT IF NOT EXISTS e ON SCHEDULE EVERY 1 DAY DISABLE DO BEGIN DO 1; END',
	'ALTER EVENT e DO BEGIN DO 2; END',
	'BEGIN NOT ATOMIC DECLARE a int; SET a = 1; END',
	'IF 1 THEN DO 1; END IF',
	'/*!40101 SET @end = 1 */',
	'SELECT 1',
];

test('a statement has its offset and first words, and empty ones are dropped', t => {
	t.deepEqual(splitStatements('\uFEFF;; -- a;\n((Select 1, "x" a)) /* b */; /* c */; a b c d e f g -- h', 'postgres'), [
		{text: '((Select 1, "x" a))', start: 10, words: ['select', 'a']},
		{text: 'a b c d e f g', start: 48, words: ['a', 'b', 'c', 'd', 'e', 'f']},
	]);
});

testOn(['postgres'], 'a script splits into statements that the server takes', async (t, {url}) => {
	t.deepEqual(texts(postgresStatements.join(';\n'), 'postgres'), postgresStatements);
	await withPostgres(url, async client => {
		for (const text of postgresStatements) await client.query(text);
	});
});

test('MySQL compound statements split alike with and without DELIMITER', t => {
	t.deepEqual(texts(mysqlStatements.join(';\n'), 'mysql'), mysqlStatements);
	for (const delimiter of ['$$', '//', ';;', '|']) {
		const body = mysqlStatements.map(text => `${text}${delimiter}\r\n`).join('');
		t.deepEqual(texts(`DELIMITER ${delimiter}\r\n${body}delimiter ;\r\nDO 1; DO 2`, 'mysql'), [
			...mysqlStatements,
			'DO 1',
			'DO 2',
		]);
	}
});

testOn(mysqlEngines, 'the server takes those MySQL statements', async (t, {url, engine}) => {
	// Several of the statements are MariaDB's own.
	const statements = engine === 'mariadb' ? mysqlStatements : mysqlStatements.slice(0, 1);
	await withMysql(url, async connection => {
		for (const text of statements) await t.notThrowsAsync(connection.query(text), text);
	});
});

test('under DELIMITER, a semicolon still ends a simple statement', t => {
	t.deepEqual(texts("DELIMITER $$\nDROP PROCEDURE p;\nCREATE PROCEDURE p() BEGIN DO '$$'; END;$$", 'mysql'), [
		'DROP PROCEDURE p',
		"CREATE PROCEDURE p() BEGIN DO '$$'; END",
	]);
	t.throws(() => texts('DO 1;\nDELIMITER\n', 'mysql'), {name: 'UsageError', message: /line 2/});
});

test("the executable comments of a dump are kept whole, and the client's own line is dropped", t => {
	const trigger =
		'/*!50003 CREATE*/ /*!50017 DEFINER=`a`@`%`*/ /*!50003 TRIGGER t BEFORE INSERT ON t FOR EACH ROW BEGIN DO 1; END */';
	const [only, ...others] = splitStatements(
		`/*M!999999\\- enable the sandbox mode */\nDELIMITER ;;\n${trigger};;\n`,
		'mysql',
	);
	t.like(only, {text: trigger, words: ['create', 'definer', 'trigger', 't', 'before', 'insert']});
	t.deepEqual(others, []);
});
