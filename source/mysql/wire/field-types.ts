// Whether the fields of a result have the types that the catalog gives their columns.
import type {FieldPacket} from 'mysql2';
import type {Column} from '../../catalog/index.js';
import type {FieldTypes} from '../../engine/index.js';
import {binaryCharacterSet, flags} from './result-types.js';

type Test = (field: FieldPacket) => boolean;

/** The protocol's number for each type that is no string. */
const numbers: Partial<Record<string, number>> = {
	tinyint: 1,
	smallint: 2,
	int: 3,
	float: 4,
	double: 5,
	timestamp: 7,
	bigint: 8,
	mediumint: 9,
	date: 10,
	time: 11,
	datetime: 12,
	year: 13,
	bit: 16,
	decimal: 246,
};
const [jsonType, firstStringType] = [245, 247];
/** The most bytes of a character in a result. */
const characterBytes = 4;

const has = (field: FieldPacket, flag: number): boolean => ((field.flags as number) & flag) !== 0;
const isString = (field: FieldPacket): boolean => field.columnType! >= firstStringType;
const isJson = (field: FieldPacket): boolean =>
	field.columnType === jsonType || (field as {extendedFormat?: string}).extendedFormat === 'json';

function testFor({native: {kind, base}, definition: {declared}}: Column): Test {
	const [size, scale = 0] = /^\w+\(([\d,]+)\)/.exec(declared)?.[1]!.split(',').map(Number) ?? [];
	const number = numbers[base];
	const isUnsigned = declared.includes(' unsigned');
	const isPlain = (field: FieldPacket): boolean => isString(field) && !has(field, flags.enum | flags.set);
	if (kind === 'timestamp') {
		// It may be read as text, whose length then shows the type.
		const length = (size ? 20 + size : 19) * characterBytes;
		return field => field.columnType === number || (isString(field) && field.columnLength === length);
	}

	if (base === 'decimal') {
		const length = size! + Number(scale > 0) + Number(!isUnsigned);
		return field => field.columnType === number && field.decimals === scale && field.columnLength === length;
	}

	if (base === 'bit') return field => field.columnType === number && field.columnLength === size;
	if (base.endsWith('int')) {
		const isFlag = (field: FieldPacket): boolean => base === 'tinyint' && field.columnLength === 1;
		return field =>
			field.columnType === number &&
			has(field, flags.unsigned) === isUnsigned &&
			isFlag(field) === (kind === 'boolean');
	}

	if (number !== undefined) return field => field.columnType === number;
	if (base === 'enum' || base === 'set') return field => has(field, flags[base]);
	if (kind === 'json') return isJson;
	const length = /char$|binary$/.test(base) ? size! * (kind === 'bytes' ? 1 : characterBytes) : undefined;
	return field =>
		isPlain(field) &&
		!isJson(field) &&
		(field.characterSet === binaryCharacterSet) === (kind === 'bytes') &&
		(length === undefined || field.columnLength === length);
}

const tests = new WeakMap<Column, Test>();

export const fieldTypes: FieldTypes<FieldPacket> = {
	fits(field, column) {
		let test = tests.get(column);
		if (!test) tests.set(column, (test = testFor(column)));
		return test(field);
	},
	describe: field =>
		[field.columnType, field.columnLength, field.decimals, field.characterSet, field.flags, isJson(field)].join(),
};
