// Measures what survives a read followed by a write, through any library. The server alone judges, over a bare driver.
import {withMysql, withPostgres} from '../servers/index.js';

export interface TableName {
	readonly schema: string;
	readonly name: string;
	/** With its schema, ready for SQL. */
	readonly quoted: string;
}

export interface TableColumn {
	readonly name: string;
	readonly quoted: string;
	readonly type: string;
	/** An array, composite, hstore, range or multirange, or a domain over one. */
	readonly nested: boolean;
	readonly json: boolean;
}

export interface CopyJob {
	/** The rows to read are those of `SELECT columns FROM source`. */
	readonly source: TableName;
	/** An empty table with just these columns, and no constraints, defaults or triggers. */
	readonly twin: TableName;
	readonly columns: readonly TableColumn[];
}

/** Reads every row of the source into JavaScript, and writes it to the twin. */
export type Copier = (job: CopyJob) => Promise<void>;

/** `same JSON` differs only in what a plain object cannot hold: a json text's spelling, and JSON null against NULL. */
export type Verdict = 'exact' | 'same JSON' | 'changed' | 'failed';

export interface ColumnOutcome {
	readonly table: TableName;
	readonly column: TableColumn;
	readonly verdict: Verdict;
	/** What the copier threw. */
	readonly error?: unknown;
}

export interface Table extends TableName {
	readonly columns: TableColumn[];
}

interface Judge {
	run(text: string): Promise<unknown[][]>;
	quote(name: string): string;
	/** Gives schema, table, column, type, whether it is nested and whether it is JSON. */
	readonly columnsQuery: string;
	/** An expression that is equal for two values just when they are the same, byte for byte. */
	print(column: TableColumn): string;
	printJson(column: TableColumn): string;
	/** What CREATE TABLE … AS must be told of these columns. */
	declare(columns: readonly TableColumn[]): string;
}

const postgres: Omit<Judge, 'run'> = {
	quote: name => `"${name.replaceAll('"', '""')}"`,
	columnsQuery: `
		WITH RECURSIVE base (oid, base) AS (
			SELECT oid, oid FROM pg_type WHERE typtype <> 'd'
			UNION ALL SELECT t.oid, b.base FROM pg_type t JOIN base b ON b.oid = t.typbasetype)
		SELECT n.nspname, c.relname, a.attname, format_type(a.atttypid, a.atttypmod),
			t.typtype IN ('c', 'r', 'm') OR t.typinput = 'array_in'::regproc OR t.typname = 'hstore', t.typname IN ('json', 'jsonb')
		FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
		JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
		JOIN base b ON b.oid = a.atttypid JOIN pg_type t ON t.oid = b.base
		WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition AND n.nspname !~ '^pg_|^information_schema$'
		ORDER BY 1, 2, a.attnum`,
	print: ({quoted}) => `md5(format('%L', ${quoted}))`,
	printJson: ({quoted}) => `NULLIF(${quoted}::jsonb, 'null')`,
	declare: () => '',
};

const mysql: Omit<Judge, 'run'> = {
	quote: name => `\`${name.replaceAll('`', '``')}\``,
	columnsQuery: `
		SELECT TABLE_SCHEMA, TABLE_NAME, COLUMN_NAME, COLUMN_TYPE, 0,
			DATA_TYPE = 'json' OR (TABLE_NAME, CONCAT('json_valid(\`', COLUMN_NAME, '\`)')) IN (
				SELECT TABLE_NAME, CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE())
		FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME IN (
			SELECT TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_TYPE = 'BASE TABLE')
		ORDER BY 1, 2, ORDINAL_POSITION`,
	// A FLOAT prints to six digits only.
	print: ({quoted, type}) =>
		`COALESCE(SHA2(CAST(${type.startsWith('float') ? `CAST(${quoted} AS DOUBLE)` : quoted} AS BINARY), 256), 'null')`,
	printJson: ({quoted}) =>
		`SHA2(NULLIF(CAST(JSON_EXTRACT(JSON_ARRAY(JSON_EXTRACT(${quoted}, '$')), '$[0]') AS CHAR), 'null'), 256)`,
	// MariaDB would make plain text of JSON.
	declare(columns) {
		const json = columns.filter(column => column.json).map(({quoted}) => `${quoted} JSON`);
		return json.length > 0 ? `(${json.join(', ')})` : '';
	},
};

function withJudge<T>(url: string, use: (judge: Judge) => Promise<T>): Promise<T> {
	if (url.startsWith('postgres')) {
		return withPostgres(url, client =>
			use({...postgres, run: async text => (await client.query<unknown[]>({text, rowMode: 'array'})).rows}),
		);
	}

	return withMysql(url, connection =>
		use({...mysql, run: async sql => (await connection.query({sql, rowsAsArray: true}))[0] as unknown[][]}),
	);
}

function tableName(judge: Judge, schema: string, name: string): TableName {
	return {schema, name, quoted: `${judge.quote(schema)}.${judge.quote(name)}`};
}

async function tablesOf(judge: Judge): Promise<Table[]> {
	const tables = new Map<string, Table>();
	for (const row of await judge.run(judge.columnsQuery)) {
		const [schema, name, column, type, nested, json] = row as [string, string, string, string, unknown, unknown];
		const names = tableName(judge, schema, name);
		const table = tables.get(names.quoted) ?? {...names, columns: []};
		table.columns.push({name: column, quoted: judge.quote(column), type, nested: Boolean(nested), json: Boolean(json)});
		tables.set(table.quoted, table);
	}

	const filled: Table[] = [];
	for (const table of tables.values()) {
		const counts = table.columns.map(({quoted}) => `count(${quoted})`).join(', ');
		const [row] = await judge.run(`SELECT ${counts} FROM ${table.quoted}`);
		const columns = table.columns.filter((_, index) => Number(row![index]) > 0);
		if (columns.length > 0) filled.push({...table, columns});
	}

	return filled;
}

/** The tables of a database, each with those of its columns that hold at least one value. */
export function nonEmptyTables(url: string): Promise<Table[]> {
	return withJudge(url, tablesOf);
}

/** Whether both tables hold the same values of these expressions, each as many times. */
async function agree(judge: Judge, {source, twin}: CopyJob, expressions: string[]): Promise<boolean> {
	const list = expressions.map((expression, index) => `${expression} AS v${index}`).join(', ');
	const differences = await judge.run(`
		SELECT 1 FROM (SELECT ${list}, 1 AS n FROM ${source.quoted} UNION ALL SELECT ${list}, -1 FROM ${twin.quoted}) AS both_sides
		GROUP BY ${expressions.map((_, index) => `v${index}`).join(', ')} HAVING sum(n) <> 0 LIMIT 1`);
	return differences.length === 0;
}

async function compare(judge: Judge, job: CopyJob): Promise<ColumnOutcome[]> {
	const {source: table, columns} = job;
	const together = (some: readonly TableColumn[]): Promise<boolean> => agree(judge, job, some.map(judge.print));
	if (await together(columns)) return columns.map(column => ({table, column, verdict: 'exact'}));
	const outcomes: ColumnOutcome[] = [];
	for (const column of columns) {
		let verdict: Verdict = (await together([column])) ? 'exact' : 'changed';
		if (verdict === 'changed' && column.json && (await agree(judge, job, [judge.printJson(column)]))) {
			verdict = 'same JSON';
		}

		outcomes.push({table, column, verdict});
	}

	// Columns that each hold the right values may still have them in the wrong rows.
	const exact = outcomes.filter(({verdict}) => verdict === 'exact').map(({column}) => column);
	const aligned = exact.length < 2 || (await together(exact));
	return aligned ? outcomes : outcomes.map(outcome => ({...outcome, verdict: 'changed'}));
}

/**
 * Has `copy` copy each table into an empty twin, and gives the server's verdict on each non-empty column. Where it
 * throws, it gets each column of that table alone, in a twin that is made then. The twins are dropped afterwards.
 */
export function measureExactness(url: string, copy: Copier): Promise<ColumnOutcome[]> {
	return withJudge(url, async judge => {
		const twins: TableName[] = [];
		const jobFor = async (source: TableName, columns: readonly TableColumn[]): Promise<CopyJob> => {
			const twin = tableName(judge, source.schema, `relvar_twin_${twins.length}`);
			const list = columns.map(({quoted}) => quoted).join(', ');
			await judge.run(
				`CREATE TABLE ${twin.quoted} ${judge.declare(columns)} AS SELECT ${list} FROM ${source.quoted} LIMIT 0`,
			);
			twins.push(twin);
			return {source, twin, columns};
		};

		const attempt = async (job: CopyJob): Promise<ColumnOutcome[]> => {
			const {source, columns} = job;
			try {
				await copy(job);
			} catch (error) {
				if (columns.length === 1) return [{table: source, column: columns[0]!, verdict: 'failed', error}];
				const outcomes: ColumnOutcome[] = [];
				for (const column of columns) outcomes.push(...(await attempt(await jobFor(source, [column]))));
				return outcomes;
			}

			return compare(judge, job);
		};

		try {
			const jobs: CopyJob[] = [];
			for (const table of await tablesOf(judge)) jobs.push(await jobFor(table, table.columns));
			const outcomes: ColumnOutcome[] = [];
			for (const job of jobs) outcomes.push(...(await attempt(job)));
			return outcomes;
		} finally {
			if (twins.length > 0) await judge.run(`DROP TABLE ${twins.map(({quoted}) => quoted).join(', ')}`);
		}
	});
}

/** Every relation that can be read, with the number of its rows. */
export function rowCounts(url: string): Promise<(TableName & {rows: number})[]> {
	const listing = url.startsWith('postgres')
		? `SELECT n.nspname, c.relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
			WHERE c.relkind IN ('r', 'p', 'v', 'm') AND c.relispopulated AND n.nspname !~ '^pg_|^information_schema$' ORDER BY 1, 2`
		: 'SELECT TABLE_SCHEMA, TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() ORDER BY 2';
	return withJudge(url, async judge => {
		const counts = [];
		for (const [schema, name] of await judge.run(listing)) {
			const table = tableName(judge, schema as string, name as string);
			const [row] = await judge.run(`SELECT count(*) FROM ${table.quoted}`);
			counts.push({...table, rows: Number(row![0])});
		}

		return counts;
	});
}
