import type {Cells, Column} from '../catalog/index.js';
import {type Comparison, type Syntax, Untyped, hasLongList, statementOf} from '../engine/index.js';
import {ValueError, describeValue, isRootPrototype} from '../errors/index.js';
import {type Fragment, bound, concat, sql} from '../sql/internal.js';
import {Range, type Stored, checkText} from '../types/index.js';
import {columnArray, textArray} from './binary/array.js';
import {nesting} from './nesting.js';
import {describedLimit} from './wire/parameters.js';

/** `json` has no equality, so it is compared as `jsonb`. */
const comparedAs = ({native}: Column): string => (native.base === 'json' ? 'pg_catalog.jsonb' : native.cast);

/** The column as a type that has operators, which a domain over an enum has not. */
function comparable(column: Column, prefix = ''): string {
	const {kind, base} = column.native;
	const cast = base === 'json' || (kind === 'enum' && column.type.name !== base);
	return `${prefix}${column.quoted}${cast ? `::${comparedAs(column)}` : ''}`;
}

/** An operator of the column's own type. Were an extension's not found, the server would compare the values as text. */
function own(operator: string, {native}: Column, origin = native): string {
	return native.operators && origin.id === native.id ? `OPERATOR(${native.operators}.${operator})` : operator;
}

/** A column of `rowTable` as a column's type. The assignment that follows checks the length, which a cast would cut to. */
export function castTo(column: Column, expression: string): string {
	return column.native.base === 'text' ? expression : `${expression}::${column.native.cast}`;
}

/** One column of `rowTable`: its cells, and the column whose type they have, if any. */
export interface Source {
	readonly column?: Column;
	readonly cells: Cells;
}

/** Rows as a table `s` with the row's number `n`, and the columns `c0`, `c1` and so on, which are read by `castTo`. */
export function rowTable(count: number, sources: readonly Source[], prefix = ''): Fragment {
	const items = sources.map(({column, cells}, index) => {
		const {array, type} = columnArray(column?.native, cells);
		return bound('pg_catalog.unnest(', array, `::${type}) AS ${prefix}c${index}, `);
	});
	return concat(
		'(SELECT ',
		sql.join(items, ''),
		bound('pg_catalog.generate_series(1, ', count, `::pg_catalog.int4) AS ${prefix}n) AS ${prefix}s`),
	);
}

function keyTable(columns: readonly Column[], rows: readonly Cells[], prefix?: string): Fragment {
	return rowTable(
		rows.length,
		columns.map((column, index) => ({column, cells: rows.map(row => row[index])})),
		prefix,
	);
}

function keyMatch(targets: readonly Column[], origins = targets, {table, prefix} = {table: 't.', prefix: ''}): string {
	return targets
		.map(
			(target, index) =>
				`${comparable(target, table)} ${own('=', target, origins[index]!.native)} ${castTo(origins[index]!, `${prefix}s.${prefix}c${index}`)}`,
		)
		.join(' AND ');
}

/** The server would take a parameter beside a composite for an anonymous row. */
function operand(column: Column, value: Stored): Fragment {
	return bound('', value, column.native.kind === 'composite' ? `::${column.native.cast}` : '');
}

function compare(column: Column, operator: Comparison, value: Stored, origin = column): Fragment {
	const right =
		origin.native.base === column.native.base ? operand(column, value) : bound('', value, `::${origin.native.cast}`);
	return concat(`${comparable(column)} ${own(operator, column, origin.native)} `, right);
}

function contains(column: Column, part: unknown): Fragment {
	const {codec, native, quoted} = column;
	const whole = (value: unknown): Fragment =>
		bound(
			`${comparable(column)} ${own('@>', column)} `,
			(codec.unbounded ?? codec).encode(value),
			`::${comparedAs(column)}`,
		);
	switch (native.kind) {
		case 'array':
			return whole(Array.isArray(part) ? part : [part]);
		case 'json':
			return whole(part);
		case 'hstore':
			return typeof part === 'string' ? bound(`${quoted} ${own('?', column)} `, checkText(part)) : whole(part);
		case 'range':
		case 'multirange': {
			if (Array.isArray(part)) return whole(part);
			const isRange = part instanceof Range || isRootPrototype(Object.getPrototypeOf(part));
			const range = isRange ? part : new Range({lower: part, upper: part, upperInclusive: true});
			return whole(native.kind === 'range' ? range : [range]);
		}

		default:
			throw new ValueError(
				`contains needs an array, JSON, hstore or range, and this is ${codec.name}; for ${describeValue(part)} in text, use like`,
			);
	}
}

const distances = {l2: '<->', cosine: '<=>', inner: '<#>'};

export const syntax: Syntax = {
	nullsFirst: false,
	limits: {parameters: describedLimit, bytes: 256 * 2 ** 20},
	orderedJoin: 'JOIN',
	joinsInOrder: false,
	readsSnapshot: false,
	lockJoined: 'FOR NO KEY UPDATE OF t',
	exact: (column, prefix) => prefix + column.quoted,
	read: (column, prefix) => prefix + column.quoted,
	quick: (column, prefix) => prefix + column.quoted,
	operand,
	compare,
	compareRows(columns, operator, cells) {
		// One operator's name serves all the columns.
		if (columns.some(column => column.native.operators !== undefined || comparable(column) !== column.quoted))
			return undefined;
		const values = columns.map((column, index) => operand(column, cells[index]!));
		return concat(`(${columns.map(column => column.quoted).join(', ')}) ${operator} (`, sql.join(values), ')');
	},
	contains,
	distance: (column, vector, metric) =>
		bound(`${column.quoted} ${own(distances[metric], column)} `, vector, `::${column.native.cast}`),
	keyTable,
	keyMatch,
	equality(column, other) {
		// Text of another type, such as an enum, has no operator in common with it.
		const converts = column.native.id !== other.native.id && ['text', 'enum', 'uuid'].includes(column.native.kind);
		const right = converts ? `${other.quoted}::pg_catalog.text::${column.native.cast}` : comparable(other);
		return [comparable(column), own('=', column), right];
	},
	evaluated: ({native}, value) => concat('(', value, `)::${native.cast}`),
	// With no statistics yet, the planner would join the subquery to a scan of the whole table.
	sought: ({native}, select) => (native.kind === 'array' ? `(${select})` : `(ARRAY(${select}))`),
	sortable: column => column.quoted,
	typeProbe({facts}, column) {
		const type = facts.called ? facts.called.table?.facts.quoted : facts.quoted;
		return type ? `(NULL::${type}).${column.quoted}` : `NULL::${column.native.cast}`;
	},
	nesting,
	subqueriesNeedDerivedTable: false,
	rowAddress: ['tableoid', 'ctid'],
	truncatesFreely: true,
	among: (values, negated) => bound(negated ? '<> ALL (' : '= ANY (', new Untyped(values), ')'),
	not(condition) {
		// The planner turns NOT … = ANY into <> ALL, which PostgreSQL 14 searches member by member. It cannot see into COALESCE.
		const isLong = hasLongList(statementOf(condition, 'postgres'));
		return isLong ? concat('NOT COALESCE(', condition, ', NULL)') : concat('NOT (', condition, ')');
	},
	isNull({quoted, native}, wanted) {
		const test =
			native.kind === 'composite' ? `IS ${wanted ? 'NOT ' : ''}DISTINCT FROM NULL` : `IS ${wanted ? '' : 'NOT '}NULL`;
		return concat(`${quoted} ${test}`);
	},
	oneOf(column, values) {
		const {kind, base} = column.native;
		if (kind === 'array' || kind === 'composite' || base === 'json') {
			const list = textArray(values);
			return bound(
				`${comparable(column)} IN (SELECT pg_catalog.unnest(`,
				list,
				`::pg_catalog.text[])::${comparedAs(column)})`,
			);
		}

		// A literal, which the planner sees into, and which makes sense to whoever reads `toSql()`.
		const literal = values
			.map(value => `"${String(value).replaceAll(/["\\]/g, String.raw`\$&`)}"`)
			.join(column.native.delimiter ?? ',');
		return bound(`${comparable(column)} ${own('=', column)} ANY (`, `{${literal}}`, ')');
	},
	like(column, pattern, ignoreCase) {
		const {kind, operators} = column.native;
		if (kind === 'text' && operators) return bound(`${column.quoted} ${own('~~', column)} `, checkText(pattern));
		const text = kind === 'text' ? column.quoted : `${column.quoted}::pg_catalog.text`;
		return bound(`${text} ${ignoreCase ? 'ILIKE' : 'LIKE'} `, checkText(pattern));
	},
	summand: ({quoted, native}) => (native.base === 'float4' ? `${quoted}::pg_catalog.float8` : quoted),
	commitsImplicitly: () => false,
};
