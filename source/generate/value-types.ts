import type {Catalog, Column, Relation} from '../catalog/index.js';
import type {Codec, Kind} from '../types/index.js';
import {literal, propertyName} from './text.js';

/** Whether a type is for what `get` gives, or for what `new` and `set` take. */
type Direction = 'read' | 'input';

/** Gives the name that stands for an enum's or a composite's type. */
export type Alias = (codec: Codec, direction: Direction, type: string) => string;

const inline: Alias = (_codec, _direction, type) => type;

const scalars: Partial<Record<Kind, readonly [read: string, input?: string]>> = {
	integer: ['number'],
	float: ['number'],
	bigint: ['bigint', 'bigint | number | `${bigint}`'],
	numeric: ['string', 'string | number | bigint'],
	boolean: ['boolean'],
	date: ['string', 'string | Date'],
	timestamp: ['Timestamp', 'Date | string'],
	interval: ['Interval', 'Partial<Interval> | string'],
	bytes: ['Buffer', 'Uint8Array'],
	json: ['unknown'],
	hstore: ['Record<string, string | null>'],
	point: ['{x: number; y: number}'],
};

export const orNull = (type: string): string => (type === 'unknown' ? type : `${type} | null`);
const union = (labels: readonly string[] | undefined): string =>
	labels ? labels.map(literal).join(' | ') || 'never' : 'string';
const listOf = (member: string, direction: Direction): string =>
	`${direction === 'input' ? 'readonly ' : ''}${/^\w+$/.test(member) ? member : `(${member})`}[]`;

function compositeType({fields = [], listLike}: Codec, direction: Direction, alias: Alias): string {
	const types = fields.map(field => orNull(valueType(field.codec, direction, alias)));
	if (listLike) return `[${types.join(', ')}]`;
	const optional = direction === 'input' ? '?' : '';
	const members = fields.map((field, index) => `${propertyName(field.name)}${optional}: ${types[index]!}`);
	return members.length > 0 ? `{${members.join('; ')}}` : 'Record<string, never>';
}

/** The TypeScript for a codec's values, NULL aside. */
export function valueType(codec: Codec, direction: Direction, alias: Alias): string {
	const element = (): string => valueType(codec.element!, direction, alias);
	const range = (): string => (direction === 'read' ? `Range<${element()}>` : `Partial<Range<${element()}>>`);
	switch (codec.kind) {
		case 'enum':
			return alias(codec, 'read', union(codec.labels));
		case 'set':
			return listOf(union(codec.labels), direction);
		case 'array':
			return listOf(orNull(element()), direction);
		case 'composite':
			return alias(codec, direction, compositeType(codec, direction, alias));
		case 'range':
			return range();
		case 'multirange':
			return listOf(range(), direction);
		case 'custom':
			return codec.typescript ?? 'unknown';
		default: {
			const [read, input = read] = scalars[codec.kind] ?? ['string'];
			return direction === 'read' ? read : input;
		}
	}
}

/** The TypeScript for a column's values, NULL aside. An array has as many dimensions as it was declared with. */
export function columnType(relation: Relation, column: Column, direction: Direction, alias = inline): string {
	const {dimensions = 1} = relation.facts.definition.columns[column.index]!;
	let type = valueType(column.codec, direction, alias);
	if (column.codec.kind === 'array') for (let count = 1; count < dimensions; count++) type = listOf(type, direction);
	return type;
}

export function withNull(type: string, {nullable}: Column): string {
	return nullable ? orNull(type) : type;
}

/** What a vector takes besides the type that it reads as. */
export const orNumbers = (codec: Codec): string =>
	codec.takesNumbers && !codec.replaced ? ' | readonly number[]' : '';

/** What a parameter or a column takes. */
export const inputType = (codec: Codec, alias: Alias): string => valueType(codec, 'input', alias) + orNumbers(codec);

export const objectType = (members: readonly (readonly [name: string, type: string, mark?: string])[]): string =>
	members.length > 0
		? `{${members.map(([name, type, mark = '']) => `${propertyName(name)}${mark}: ${type}`).join('; ')}}`
		: 'Record<never, never>';

/** The `Table` of rows that belong to no relation. */
export const fieldsType = (read: string, sums = 'object'): string =>
	`{read: ${read}; insert: object; update: object; key: never; anonymous: true; sums: ${sums}; links: object}`;

export const recordType = (table: string): string => `import('relvar').RecordValue<${table}>`;

/** What the types of routines and queries are written with. */
export interface Writing {
	readonly catalog: Catalog;
	readonly alias: Alias;
	tableName(relation: Relation): string | undefined;
}

const summed: Partial<Record<Kind, string>> = {
	integer: 'integer',
	bigint: 'integer',
	numeric: 'decimal',
	float: 'float',
	interval: 'interval',
};

export function sumsType({columns}: {readonly columns: readonly Pick<Column, 'name' | 'native'>[]}): string {
	const members = columns.flatMap(({name, native}) =>
		summed[native.kind] ? [`${propertyName(name)}: '${summed[native.kind]!}'`] : [],
	);
	return members.length > 0 ? `{${members.join('; ')}}` : 'object';
}
