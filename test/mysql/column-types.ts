/** A column type, with values of it that differ from each other. */
export interface ColumnType {
	type: string;
	/** The ends of its range, and neighbours that a careless comparison would take for each other. */
	edges: unknown[];
	/** A further value for each number up to 1100. A type without it has too few, so its long lists repeat the edges. */
	other?: (n: number) => unknown;
	/** Values that are too fine or too long for it, and that it would round or cut to an edge. */
	misses?: unknown[];
	/** How it is indexed, where it cannot be a primary key. */
	index?: 'prefix' | 'none';
	/** The first version of each engine that has it, unless all do. */
	since?: {mariadb: string; mysql?: string};
}

const bytes = (...hex: string[]) => hex.map(digits => Buffer.from(digits, 'hex'));
const padded = (n: number, width: number) => String(n).padStart(width, '0');
/** Past this many characters, a value never goes in a JSON list. */
const long = 'x'.repeat(201);

const integers = (name: string, bits: bigint): ColumnType[] => {
	const [half, other] = [2n ** (bits - 1n), bits > 8n ? (n: number) => n + 1000 : undefined];
	return [
		{type: name, edges: [-half, 1n - half, -1, 0, half - 2n, half - 1n], other},
		{type: `${name} unsigned`, edges: [0, half - 1n, half, 2n * half - 2n, 2n * half - 1n], other},
	];
};

const numbers: ColumnType[] = [
	...integers('tinyint', 8n),
	...integers('smallint', 16n),
	...integers('mediumint', 24n),
	...integers('int', 32n),
	...integers('bigint', 64n),
	{type: 'tinyint(1)', edges: [false, true, 2, -1]},
	{type: 'int(6) zerofill', edges: [0, 7, 70, 1_234_567], other: n => n + 1000},
	{
		type: 'decimal(8, 2)',
		edges: ['-999999.99', '0', '0.01', '1.5', '999999.99'],
		other: n => `${n}.25`,
		misses: ['1.501', '0.001'],
	},
	{type: 'decimal(65, 30)', edges: ['-1', '1', `1.${padded(1, 30)}`, `1.${padded(2, 30)}`], other: n => `${n}.5`},
	{type: 'decimal(65, 0)', edges: ['0', '-1', `${'9'.repeat(64)}8`, '9'.repeat(65)], other: n => String(n + 1)},
	{type: 'float', edges: [-3.4e38, 0, 0.1, 0.100_000_01, 16_777_216], other: n => n + 1.1},
	{type: 'double', edges: [-Number.MAX_VALUE, 0, 5e-324, 0.3, 0.1 + 0.2], other: n => n + 1.1},
	{type: 'bit(1)', edges: [false, true]},
	{type: 'bit(8)', edges: [0, 1, 49, 200, 255]},
	{type: 'bit(64)', edges: [0, 1, 49, 2n ** 63n, 2n ** 64n - 2n, 2n ** 64n - 1n], other: n => n + 1000},
];

const day = (n: number) => new Date(Date.UTC(2001, 0, n + 1)).toISOString().slice(0, 10);
const clock = (n: number) => `${100 + Math.floor(n / 60)}:${padded(n % 60, 2)}:01`;
const moments = (name: string, first: string, last: string): ColumnType[] =>
	[0, 3, 6].map(digits => ({
		type: `${name}(${digits})`,
		edges: [first, '2024-03-10 00:00:00', `2024-03-10 00:00:${digits ? `00.${padded(1, digits)}` : '01'}`, last],
		other: n => `${day(n)} 12:00:00`,
		misses: digits < 6 ? ['2024-03-10 00:00:00.000001'] : [],
	}));

const times: ColumnType[] = [
	{type: 'year', edges: [0, 1901, 1970, 2000, 2155]},
	{type: 'date', edges: ['0000-00-00', '1000-01-01', '2024-00-00', '2024-03-10', '9999-12-31'], other: day},
	{
		type: 'time',
		edges: ['-838:59:59', '-00:00:01', '00:00', '07:30', '12:10:10', '24:00', '838:59:59'],
		other: clock,
		misses: ['07:30:00.000001', '12:10:09.9'],
	},
	{
		type: 'time(3)',
		edges: ['-00:00:00.001', '00:00', '07:30', '07:30:00.5', '12:10:10', '31:30'],
		other: clock,
		misses: ['07:30:00.5001'],
	},
	{type: 'time(6)', edges: ['-838:59:59', '-00:00:00.000001', '00:00', '07:30', '07:30:00.000001'], other: clock},
	...moments('datetime', '0000-00-00 00:00:00', '9999-12-31 23:59:59'),
	...moments('timestamp', '1970-01-01 00:00:01', '2038-01-19 03:14:07'),
];

const word = (n: number) => `word ${n}`;
/** The last starts with the longest value that a long list is filled with. */
const awkward = ['', '0', '00', '?', `"a'\\`, 'é', `${word(1000)}!`];

const texts: ColumnType[] = [
	{type: 'char(10)', edges: awkward, other: word, misses: [`${awkward.at(-1)}!`]},
	{type: 'varchar(20)', edges: [...awkward, '🍬'], other: word},
	{type: 'varchar(20) COLLATE utf8mb4_bin', edges: [...awkward, 'e', 'E', '🍬', '🍭'], other: word},
	{type: 'varchar(20) COLLATE utf8mb4_unicode_ci', edges: awkward, other: word},
	...['latin1', 'utf8mb3', 'utf16', 'cp1250'].map(set => ({
		type: `varchar(20) CHARACTER SET ${set}`,
		edges: awkward,
		other: word,
		misses: ['🍬'],
	})),
	{
		type: 'varchar(300) COLLATE utf8mb4_unicode_ci',
		edges: ['x', long.slice(1), long, `${long}a`, `${long}b`, `${word(1000).padEnd(299)}!`],
		other: word,
	},
	{type: 'tinytext', edges: awkward, other: word, index: 'prefix'},
	...['text', 'mediumtext', 'longtext'].map(type => ({
		type,
		edges: [...awkward, long, `${long}a`],
		other: word,
		index: 'prefix' as const,
	})),
];

const fourBytes = (n: number) => Buffer.from(`7${padded(n, 7)}`, 'hex');
const awkwardBytes = [
	...bytes('', '00', '0000', '20', '5c27ff', '7000100000'),
	Buffer.from(long),
	Buffer.from(`${long}\0`),
];

const binaries: ColumnType[] = [
	{
		type: 'binary(4)',
		edges: bytes('00000000', '00000020', '31000000', 'ffffffff'),
		other: fourBytes,
		misses: bytes('31', '3100000000'),
	},
	{type: 'varbinary(300)', edges: awkwardBytes, other: fourBytes},
	...['tinyblob', 'blob', 'mediumblob', 'longblob'].map(type => ({
		type,
		edges: awkwardBytes,
		other: fourBytes,
		index: 'prefix' as const,
	})),
];

const labelled: ColumnType[] = [
	{type: "enum('so so', '', '3', '1', 'ace')", edges: ['so so', '', '3', '1', 'ace']},
	{type: "enum('yes', 'no', 'who knows?', 'bee 🐝')", edges: ['yes', 'no', 'who knows?', 'bee 🐝']},
	{type: "set('z', 'a', '1')", edges: [[], ['z'], ['a'], ['z', 'a'], ['1']]},
	{type: "set('yes', 'why?', '🐝')", edges: [[], ['yes'], ['why?'], ['yes', '🐝']]},
];

/** The server's own form of a point: its SRID, and then its well-known binary. */
function point(x: number): Buffer {
	const stored = Buffer.concat([...bytes('000000000101000000'), Buffer.alloc(16)]);
	stored.writeDoubleLE(x, 9);
	return stored;
}

const vector = (x: number) => Buffer.from(Float32Array.of(x, 1).buffer);
const uuid = (n: number) => `${padded(n, 8)}-0000-4000-8000-${padded(9999 - n, 12)}`;

const others: ColumnType[] = [
	{type: 'json', edges: [1, '1', true, [1], {a: [1, 'b']}, {a: long}], other: n => ({n}), index: 'none'},
	{type: 'point', edges: [-1, 0, 0.5].map(point), other: n => point(n + 1), index: 'none'},
	{type: 'geometry', edges: [-1, 0, 0.5].map(point), other: n => point(n + 1), index: 'none'},
	{
		type: 'vector(2)',
		edges: [-1, 0, 0.5].map(vector),
		other: n => vector(n + 1),
		index: 'none',
		since: {mariadb: '11.7', mysql: '9'},
	},
	{type: 'uuid', edges: [2000, 2001, 9999].map(uuid), other: uuid, since: {mariadb: '10.7'}},
	{
		type: 'inet4',
		edges: ['0.0.0.0', '10.0.0.2', '10.0.0.10'],
		other: n => `11.0.${n >> 8}.${n & 255}`,
		since: {mariadb: '10.10'},
	},
	{type: 'inet6', edges: ['::', '::2', '::10'], other: n => `1::${n + 1}`, since: {mariadb: '10.5'}},
];

export const families = {numbers, times, texts, binaries, 'ENUM and SET': labelled, 'other types': others};

/** A value as SQL, made without relvar, so that a fault in how it sends one cannot cancel out. */
export function literal({type}: ColumnType, value: unknown): string {
	if (Buffer.isBuffer(value)) return `x'${value.toString('hex')}'`;
	const text = type === 'json' ? JSON.stringify(value) : Array.isArray(value) ? value.join() : value;
	return typeof text === 'string' ? `'${text.replaceAll(/['\\]/g, '$&$&')}'` : String(text);
}
