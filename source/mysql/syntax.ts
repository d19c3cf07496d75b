import type {Column} from '../catalog/index.js';
import type {Comparison, Syntax} from '../engine/index.js';
import {UsageError, ValueError, describeValue} from '../errors/index.js';
import {type Fragment, bindText, bound, concat, sql} from '../sql/internal.js';
import {type Stored, textCodec} from '../types/index.js';
import {geometries} from './catalog/column-types.js';
import {jsonOf} from './catalog/json.js';
import {type Server, parameterLimit} from './server.js';
import {commitsImplicitly} from './sql/implicit-commits.js';
import {equals, isNarrow, jsonTable, survives} from './sql/key-table.js';
import {among, either, listed, longestInline, oneOf, seekingChange} from './sql/lists.js';
import {equalsIfFits, mayNotFit, operand, placeholderFor, rank, stillTyped, testIfFits} from './sql/operands.js';

const text = textCodec({nul: true});
function exact({quoted, native}: Column, prefix: string): string {
	// The driver would parse these into objects, and lose a geometry's SRID.
	return geometries.has(native.base) || native.base === 'vector'
		? `CAST(${prefix}${quoted} AS BINARY)`
		: prefix + quoted;
}

function contains(column: Column, part: unknown, server: Server): Fragment {
	const {quoted, native, codec} = column;
	if (native.kind === 'json') return bound(`JSON_CONTAINS(${quoted}, `, jsonOf(server).encode(part), ')');
	if (native.kind !== 'set') {
		throw new ValueError(
			`contains needs JSON or a SET, and this is ${codec.name}; for ${describeValue(part)} in text, use like`,
		);
	}

	const members = String(codec.encode(Array.isArray(part) ? part : [part]))
		.split(',')
		.filter(Boolean);
	const tests = members.map(member => bound('FIND_IN_SET(', member, `, ${quoted}) > 0`));
	return concat('(', tests.length > 0 ? sql.join(tests, ' AND ') : `${quoted} = ${quoted}`, ')');
}

function like(column: Column, pattern: string, ignoreCase: boolean): Fragment {
	const value = text.encode(pattern);
	const test = (operand: string): string =>
		ignoreCase ? `LOWER(${column.quoted}) LIKE LOWER(${operand})` : `${column.quoted} LIKE ${operand}`;
	return mayNotFit(column, value) ? testIfFits(column, value, test) : bindText(test('$1'), [value], 'mysql');
}

/** The column's own collation decides, as it would with a value. Text that its character set lacks equals nothing. */
function equality(column: Column, other: Column): [string, string, string] {
	const {characterSet, collation} = column.native;
	if (!collation || collation === other.native.collation) return [column.quoted, '=', other.quoted];
	const converted = `CONVERT(${other.quoted} USING ${characterSet!}) COLLATE ${collation}`;
	const fits = survives(column, `CONVERT(${other.quoted} USING utf8mb4)`);
	return [column.quoted, '=', isNarrow(column) ? `IF(${fits}, ${converted}, NULL)` : converted];
}

export function syntaxFor(server: () => Server): Syntax {
	const compare = (column: Column, operator: Comparison, value: Stored): Fragment => {
		const {quoted, native} = column;
		const equality = operator === '=' || operator === '<>';
		if (native.kind === 'json') {
			// MySQL would take a bare parameter for a JSON string.
			if (!server().mariadb) return bound(`${quoted} ${operator} CAST(`, value, ' AS JSON)');
			// MariaDB keeps JSON as text, in which spacing and the order of keys would count.
			if (equality) return bound(`JSON_NORMALIZE(${quoted}) ${operator} JSON_NORMALIZE(`, value, ')');
		}

		const equal = equality ? equalsIfFits(column, value) : undefined;
		if (equal) return operator === '=' ? equal : concat('(NOT ', equal, ')');
		const ranked = equality ? undefined : rank(column, value, server());
		return ranked
			? concat(`CAST(${quoted} AS UNSIGNED) ${operator} `, ranked)
			: concat(`${quoted} ${operator} `, operand(column, value));
	};

	/** IN does not take JSON on MySQL, and takes it as text on MariaDB. */
	const oneOfJson = (column: Column, values: readonly Stored[]): Fragment => {
		const lacksMemberOf = !server().mariadb && server().version < 80_017;
		if (values.length <= longestInline || lacksMemberOf)
			return either(values.map(value => compare(column, '=', value)));
		if (!server().mariadb) return bound(`${column.quoted} MEMBER OF (CAST(`, `[${values.join(',')}]`, ' AS JSON))');
		const digest = (source: string): string => `UNHEX(SHA2(JSON_NORMALIZE(${source}), 256))`;
		return concat(`${digest(column.quoted)} IN `, listed(values, digest('s.c0')));
	};

	const widen = (select: string, bytes: number): string => {
		// The buffer must hold some fifteen keys, each of which may have several long columns. MySQL's grows on demand.
		if (!server().mariadb) return select.replace('SELECT', `SELECT /*+ SET_VAR(max_sort_length = ${bytes}) */`);
		return `SET STATEMENT max_sort_length = ${bytes}, sort_buffer_size = ${Math.max(2 ** 21, 64 * bytes)} FOR ${select}`;
	};

	return {
		nullsFirst: true,
		sortPrefix: {bytes: 1024, widen},
		get limits() {
			return {parameters: parameterLimit, bytes: server().packetBytes - 1024};
		},
		orderedJoin: 'STRAIGHT_JOIN',
		joinsInOrder: true,
		readsSnapshot: true,
		get readsBind() {
			// From this version on, innodb_snapshot_isolation is the default.
			return server().mariadb && server().version >= 110_602;
		},
		get lockJoined() {
			// MySQL refuses to lock a JSON_TABLE, and MariaDB has no OF.
			return server().mariadb ? 'FOR UPDATE' : 'FOR UPDATE OF t';
		},
		exact,
		// The driver joins a time from a dozen pieces, which take longer to make and collect than the rest of a row.
		quick: (column, prefix) =>
			column.native.kind === 'timestamp' ? `CAST(${prefix}${column.quoted} AS CHAR)` : exact(column, prefix),
		read(column, prefix) {
			const expression = exact(column, prefix);
			return expression.startsWith('CAST(') ? `${expression} AS ${column.quoted}` : expression;
		},
		operand,
		assigned: (column, cell) =>
			placeholderFor(column) === '?' ? cell : bindText(placeholderFor(column), [cell], 'mysql'),
		compare,
		contains: (column, part) => contains(column, part, server()),
		distance({quoted}, vector, metric) {
			if (!server().mariadb)
				throw new UsageError('nearest needs PostgreSQL or MariaDB. MySQL has no distance between vectors.');
			if (metric === 'inner') throw new UsageError("MariaDB has no inner product. Use the metric 'l2' or 'cosine'.");
			return bound(`VEC_DISTANCE_${metric === 'l2' ? 'EUCLIDEAN' : 'COSINE'}(${quoted}, `, vector, ')');
		},
		keyTable: (columns, rows, prefix) => jsonTable(rows, columns.length, prefix),
		keyMatch: (targets, _, {table, prefix} = {table: 't.', prefix: ''}) =>
			targets
				.map((target, at) => equals(table + target.quoted, target, `${prefix}s.${prefix}c${at}`, false))
				.join(' AND '),
		equality,
		evaluated({native}, value) {
			if (native.base === 'bit') return concat('UNHEX(LPAD(HEX(CAST((', value, ") AS UNSIGNED)), 16, '0'))");
			const text = concat('CAST((', value, `) AS ${native.kind === 'bytes' ? 'BINARY' : 'CHAR'})`);
			if (!['integer', 'bigint', 'numeric', 'float'].includes(native.kind)) return text;
			// The text of a quotient has fewer decimals than a column would get of it.
			const number =
				native.kind === 'float' ? concat('(', value, ') * 1e0') : concat('CAST((', value, ') AS DECIMAL(65, 30))');
			return concat('IF(CHARSET((', value, ")) = 'binary', CAST(", number, ' AS CHAR), ', text, ')');
		},
		sought: (_, select) => `(${select})`,
		// Through a subquery, a label would be sorted by the alphabet.
		sortable: ({quoted, native}) =>
			native.base === 'enum' || native.base === 'set' ? `CAST(${quoted} AS UNSIGNED)` : quoted,
		typeProbe: ({facts}, column) => `(SELECT ${column.quoted} FROM ${facts.quoted} LIMIT 0)`,
		subqueriesNeedDerivedTable: true,
		truncatesFreely: false,
		among,
		not: condition => concat('NOT (', condition, ')'),
		stillTyped,
		isNull({quoted, native, nullable}, wanted) {
			// IS NULL matches the zero date in a NOT NULL column.
			const dated = !nullable && (native.kind === 'date' || native.kind === 'timestamp');
			return concat(dated ? `${wanted ? '' : 'NOT '}(${quoted} <=> NULL)` : `${quoted} IS ${wanted ? '' : 'NOT '}NULL`);
		},
		oneOf: (column, values, place) =>
			column.native.kind === 'json' ? oneOfJson(column, values) : oneOf(server(), column, values, place),
		seekingChange: (relation, filter, set) => seekingChange(server(), relation, filter, set),
		repeated: expression => (server().mariadb ? expression : concat('ANY_VALUE(', expression, '\n)')),
		like,
		// An average has only four decimals more than what is averaged.
		summand: ({quoted, native}, method) =>
			method === 'avg' && native.kind !== 'float' ? `${quoted} * 1.000000000000` : quoted,
		commitsImplicitly,
	};
}
