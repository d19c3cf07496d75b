import {UsageError, describeValue} from '../../errors/index.js';
import {type ColumnMapping, classOf} from './column-mapping.js';
import {enclose} from '../fragments/enclose.js';
import {Fragment} from '../fragments/fragment.js';
import {sql} from '../fragments/tag.js';

const longestOracleList = 1000;

function checkValue(owner: string, property: string, value: unknown): void {
	if (value === undefined) {
		throw new UsageError(`The filter of ${owner} has undefined for "${property}". To match NULL, pass null.`);
	}

	// Some drivers turn an object into SQL of its own, which would let parsed JSON rewrite the filter.
	const isStructure =
		typeof value === 'object' && value !== null && (Array.isArray(value) || classOf(value) === undefined);
	if (isStructure || typeof value === 'function' || typeof value === 'symbol') {
		throw new UsageError(
			`The filter of ${owner} cannot compare "${property}" with ${describeValue(value)}. Write the filter with sql\`…\`.`,
		);
	}
}

function condition(mapping: ColumnMapping, property: string, wanted: unknown): Fragment {
	const column = mapping.column(property);
	const name = sql.id(column);
	const isList = Array.isArray(wanted);
	const choices: Fragment[] = [];
	const cells: unknown[] = [];
	let zero: unknown;
	let matchesNull = false;
	for (const value of isList ? (wanted as unknown[]) : [wanted]) {
		checkValue(mapping.owner, property, value);
		if (value === null) matchesNull = true;
		else if (mapping.dialect === 'mysql' && (value === 0 || value === 0n || value === false)) zero = value;
		else cells.push(value instanceof Fragment ? enclose(value, mapping.dialect) : mapping.cell(column, value));
	}

	const size = mapping.dialect === 'oracle' ? longestOracleList : cells.length;
	for (let from = 0; from < cells.length; from += size) {
		choices.push(isList ? sql`${name} IN (${sql.list(cells.slice(from, from + size))})` : sql`${name} = ${cells[0]}`);
	}

	// To MySQL every text that does not start with a digit equals 0. The second test is made as text on a text column
	// and as a number on any other; COALESCE keeps it away from the index, which would read '0' as bits on a BIT column.
	if (zero !== undefined) choices.push(sql`${name} = ${mapping.cell(column, zero)} AND COALESCE(${name}) = '0'`);
	if (matchesNull) choices.push(sql`${name} IS NULL`);
	return choices.length > 1 ? sql`(${sql.join(choices, ' OR ')})` : (choices[0] ?? sql`1 = 0`);
}

/** The condition for a builder's filter, or `undefined` for an object with no properties. */
export function filterFragment(mapping: ColumnMapping, filter: unknown): Fragment | undefined {
	if (filter instanceof Fragment) return enclose(filter, mapping.dialect);
	const conditions = mapping
		.properties('its filter', filter)
		.map(([property, value]) => condition(mapping, property, value));
	return conditions.length === 0 ? undefined : sql.join(conditions, ' AND ');
}
