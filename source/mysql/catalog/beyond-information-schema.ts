// Makes the server show what `information_schema` does not.
import type {Relation} from '../../catalog/index.js';
import {type Connection, type Result, StaleSchemaError, type Statement, plain} from '../../engine/index.js';
import {DatabaseError} from '../../errors/index.js';
import {quoteIdentifier} from '../../sql/internal.js';
import type {Server} from '../server.js';

/** A column about which `information_schema` does not tell enough. */
interface Doubt {
	readonly schema: string;
	readonly table: string;
	readonly name: string;
}

/** An ENUM or a SET, with the number that stands for each label. */
interface LabelsDoubt extends Doubt {
	readonly numbers: readonly bigint[];
}

/** A statement that is prepared for the description of its result, and never run. */
interface Unrun extends Statement {
	readonly unrun: true;
}

export const isUnrun = (statement: Statement): boolean => 'unrun' in statement;

const quote = (...names: string[]): string => names.map(name => quoteIdentifier(name, 'mysql')).join('.');

/** Asks about all in one statement. One that fails, such as a broken view, must not hide the others. */
async function ask<Item, Answer>(
	connection: Connection,
	items: readonly Item[],
	write: (items: readonly Item[]) => Statement,
	read: (result: Result, index: number) => Answer,
): Promise<(Answer | undefined)[]> {
	if (items.length === 0) return [];
	try {
		const result = await connection.run(write(items));
		return items.map((_, index) => read(result, index));
	} catch (error) {
		if (!(error instanceof DatabaseError)) throw error;
		if (items.length === 1) return [undefined];
		const half = items.length >> 1;
		const first = await ask(connection, items.slice(0, half), write, read);
		return [...first, ...(await ask(connection, items.slice(half), write, read))];
	}
}

/** Each column of these probes takes temporary tables, and MySQL fails on a few hundred of them. */
const askInBatches: typeof ask = async (connection, items, write, read) => {
	const answers = [];
	for (let start = 0; start < items.length; start += 40)
		answers.push(...(await ask(connection, items.slice(start, start + 40), write, read)));
	return answers;
};

/** Whether each column is JSON, which MariaDB lists as text, and tells apart only in the description of a result. */
export function probeJson(connection: Connection, columns: readonly Doubt[]): Promise<(boolean | undefined)[]> {
	const item = ({schema, table, name}: Doubt): string =>
		`(SELECT ${quote(name)} FROM ${quote(schema, table)} LIMIT 1) AS c`;
	return ask(
		connection,
		columns,
		// The server evaluates some views even under LIMIT 0.
		(some): Unrun => ({
			text: `SELECT ${some.map(item).join(', ')} LIMIT 0`,
			values: [],
			described: true,
			once: true,
			unrun: true,
		}),
		({fields}, index) => fields![index]!.codec.name === 'json',
	);
}

/** Whether the server describes a relation's columns with the types that the catalog has. */
export async function hasItsTypes(connection: Connection, {columns, facts}: Relation): Promise<boolean> {
	const reads = columns.filter(column => !column.definition.unreadable);
	const text = `SELECT ${reads.map(column => column.quoted).join(', ') || '1'} FROM ${facts.quoted}`;
	const statement: Unrun = {text, values: [], reads, once: true, unrun: true};
	try {
		await connection.runQuietly(statement);
		return true;
	} catch (error) {
		if (error instanceof DatabaseError || error instanceof StaleSchemaError) return false;
		throw error;
	}
}

/** What follows SELECT to give one NULL that has the column's type and default, and reads none of its rows. */
const nullOf = ({schema, table, name}: Doubt): string =>
	`t.${quote(name)} AS v FROM (SELECT 1) AS one LEFT JOIN ${quote(schema, table)} AS t ON FALSE`;

const inUnicode = (expression: string): string => `CONVERT(${expression} USING utf8mb4)`;
const bytesOf = (cell: unknown): Buffer => Buffer.from(String(cell), 'hex');

/** A variable of the column's own type turns a number into its label. */
function labelsByVariables(columns: readonly LabelsDoubt[]): string {
	const labels = columns.flatMap(({numbers, ...column}, at) =>
		numbers.map((number, n) => ({...column, number, at, n})),
	);
	const declarations = labels.map(
		({schema, table, name, number, at, n}) =>
			`DECLARE v${at}_${n} TYPE OF ${quote(schema, table, name)} DEFAULT ${number};`,
	);
	const rows = labels.map(({at, n}) => `SELECT ${at} AS c, ${n} AS n, HEX(${inUnicode(`v${at}_${n}`)})`);
	return `BEGIN NOT ATOMIC ${declarations.join(' ')} ${rows.join(' UNION ALL ')} ORDER BY c, n; END`;
}

/**
 * So does a recursive table, which takes its types from its first rows. Before MySQL 9 a lone ENUM or SET becomes a
 * VARCHAR there, in which 2 stays "2", but the UNION of NULL and that column keeps its type. This is for MySQL alone,
 * which has no such variables: MariaDB's memory doubles with each recursive table of a statement.
 */
function labelsByRecursion(columns: readonly LabelsDoubt[]): string {
	const select = (column: LabelsDoubt, at: number): string => {
		const numbers = `JSON_TABLE('[${column.numbers.join()}]', '$[*]' COLUMNS (n FOR ORDINALITY, v BIGINT UNSIGNED PATH '$'))`;
		const first = `SELECT 0 AS n, NULL AS v UNION ALL SELECT -1, ${nullOf(column)}`;
		const table = `${first} UNION ALL SELECT s.n, s.v FROM l, ${numbers} AS s WHERE l.n = 0`;
		return `SELECT ${at} AS c, n, HEX(${inUnicode('v')}) FROM (WITH RECURSIVE l AS (${table}) SELECT * FROM l) AS d WHERE n > 0`;
	};

	return `${columns.map(select).join(' UNION ALL ')} ORDER BY c, n`;
}

/** The true spelling of each column's labels. */
export function probeLabels(
	connection: Connection,
	columns: readonly LabelsDoubt[],
	{mariadb}: Server,
): Promise<(string[] | undefined)[]> {
	return askInBatches(
		connection,
		columns,
		some => plain((mariadb ? labelsByVariables : labelsByRecursion)(some)),
		({rows}, index) => rows.filter(([at]) => Number(at) === index).map(([, , label]) => bytesOf(label).toString()),
	);
}

/** The bytes of each constant default, in UTF-8 where it is text. The LIMIT keeps the outer join from hiding them. */
export function probeDefaults(
	connection: Connection,
	columns: readonly (Doubt & {readonly binary: boolean})[],
): Promise<(Buffer | undefined)[]> {
	const item = (column: (typeof columns)[number]): string =>
		`(SELECT HEX(${column.binary ? 'DEFAULT(v)' : inUnicode('DEFAULT(v)')}) FROM (SELECT ${nullOf(column)} LIMIT 1) AS d) AS c`;
	return askInBatches(
		connection,
		columns,
		some => plain(`SELECT ${some.map(item).join(', ')}`),
		({rows}, index) => (rows[0]![index] === null ? undefined : bytesOf(rows[0]![index])),
	);
}

const grantPattern = /^GRANT (.*?) ON (\*|`(?:[^`]|``)+`)\.(\*|`(?:[^`]|``)+`) TO /s;

/** Whether the user is sure to be shown a table's triggers. MySQL shows them only to one who may change them. */
export async function probeTriggerSight(connection: Connection): Promise<(schema: string, table: string) => boolean> {
	const [lines = []] = await ask(
		connection,
		[undefined],
		() => plain('SHOW GRANTS'),
		({rows}) => rows.map(([line]) => String(line)),
	);
	const objects = new Set<string>();
	for (const [, privileges = '', schema = '', table] of lines.map(line => grantPattern.exec(line) ?? [])) {
		if (/(?:^|, )(?:TRIGGER|ALL PRIVILEGES)(?:,|$)/.test(privileges))
			objects.add(`${schema.replaceAll(/\\([_%])/g, '$1')}.${table!}`);
	}

	if (lines.some(line => line.startsWith('REVOKE'))) objects.delete('*.*');
	return (schema, table) => ['*.*', `${quote(schema)}.*`, quote(schema, table)].some(name => objects.has(name));
}
