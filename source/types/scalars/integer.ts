import {ValueError} from '../../errors/index.js';
import {textOf} from '../characters.js';
import type {Codec, Stored} from '../codec.js';
import {misfit, unreadable} from '../misfit.js';

// The length is capped because BigInt takes more than linear time over a long run of digits.
const wellFormed = /^[+-]?\d{1,100}$/;

/** The value of up to 15 digits with an optional minus, which a double always holds. NaN for any other text. */
export function shortInteger(text: string): number {
	const {length} = text;
	if (length === 0 || length > 15) return NaN;
	const negative = length > 1 && text.charCodeAt(0) === 0x2d;
	let value = 0;
	for (let at = negative ? 1 : 0; at < length; at++) {
		const digit = text.charCodeAt(at) - 0x30;
		if (digit < 0 || digit > 9) return NaN;
		value = value * 10 + digit;
	}

	return negative ? 0 - value : value;
}

function parseInteger(text: string): bigint {
	const digits = text.trim();
	if (wellFormed.test(digits)) return BigInt(digits);
	throw unreadable('an integer', text, /^\s*[+-]?\d{0,100}/.exec(text)![0].length);
}

function decodeBigint(stored: Stored): bigint {
	const text = textOf(stored);
	const short = shortInteger(text);
	return Number.isNaN(short) ? parseInteger(text) : BigInt(short);
}

function decodeNumber(stored: Stored): number {
	if (Number.isSafeInteger(stored)) return stored as number;
	const text = textOf(stored);
	const short = shortInteger(text);
	if (!Number.isNaN(short)) return short;
	const value = Number(parseInteger(text));
	if (Number.isSafeInteger(value)) return value;
	throw new ValueError(`${text} is past 2^53, where a number no longer holds every integer`, {position: 0});
}

function toInteger(value: unknown): number | bigint {
	if (typeof value === 'bigint' || Number.isInteger(value)) return value as number | bigint;
	if (typeof value === 'string' && wellFormed.test(value)) return BigInt(value);
	throw misfit('an integer', value);
}

/** An integer from `min` to `max`, read as a number. */
export function integerCodec(min: number, max: number): Codec<number> {
	return {
		name: min >= -(2 ** 15) && max < 2 ** 15 ? 'smallint' : min >= -(2 ** 31) && max < 2 ** 31 ? 'integer' : 'bigint',
		kind: 'integer',
		mutable: false,
		decode: decodeNumber,
		encode(value) {
			const integer = Number(toInteger(value));
			if (integer < min || integer > max) throw misfit(`an integer from ${min} to ${max}`, value);
			// An integer has no negative zero.
			return integer === 0 ? 0 : integer;
		},
	};
}

/** A 16-bit integer. */
export const smallintCodec = integerCodec(-(2 ** 15), 2 ** 15 - 1);

/** A 32-bit integer. */
export const intCodec = integerCodec(-(2 ** 31), 2 ** 31 - 1);

/** A 64-bit integer read as a number, which fails past 2^53. */
export const safeIntegerCodec = integerCodec(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);

/** An integer from `min` to `max`, read as a bigint. */
export function bigintCodec(min: bigint = -(2n ** 63n), max: bigint = 2n ** 63n - 1n): Codec<bigint> {
	return {
		name: 'bigint',
		kind: 'bigint',
		mutable: false,
		decode: decodeBigint,
		encode(value) {
			const integer = toInteger(value);
			if (typeof integer === 'number' && !Number.isSafeInteger(integer)) {
				throw misfit('a bigint or a string, since a number past 2^53 may already be rounded', value);
			}

			if (integer < min || integer > max) throw misfit(`an integer from ${min} to ${max}`, value);
			return String(integer);
		},
	};
}
