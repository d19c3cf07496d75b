import {textOf, trimZeros} from '../characters.js';
import type {Codec, Stored} from '../codec.js';
import {type Decimal, parseDecimal} from './decimal.js';
import {specialNumber} from './float.js';
import {JsonNumber} from '../json/number.js';
import {misfit, unreadable} from '../misfit.js';

interface NumericOptions {
	precision?: number | undefined;
	scale?: number | undefined;
	/** Whether the engine has NaN and the infinities. */
	special?: boolean;
	unsigned?: boolean;
}

// What PostgreSQL's format holds on each side of the point. They also bound what an exponent can expand to.
const mostWholeDigits = 131_072;
const mostDecimals = 16_383;

const plain = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;

function decode(stored: Stored): string {
	const text = textOf(stored);
	if (plain.test(text)) return text;
	const trimmed = text.trim();
	const special = specialNumber(trimmed);
	if (special !== undefined) return String(special);
	if (!parseDecimal(trimmed)) throw unreadable('a decimal number', text);
	// MySQL's ZEROFILL pads with zeros that are no part of the value.
	return trimmed.replace(/^\+?(?:0+(?=\d))?/, '');
}

function format({negative, digits, exponent}: Decimal, decimals: number): string {
	const shift = exponent + decimals;
	const scaled = digits === '' ? '' : shift < 0 ? digits.slice(0, shift) : digits + '0'.repeat(shift);
	const padded = scaled.padStart(decimals + 1, '0');
	const sign = negative && digits !== '' ? '-' : '';
	return decimals === 0 ? sign + padded : `${sign}${padded.slice(0, -decimals)}.${padded.slice(-decimals)}`;
}

/** Whether the value needs more than `precision` digits once the server has rounded it, half away from zero, to `scale`. */
function overflows({digits, exponent}: Decimal, precision: number, scale: number): boolean {
	if (digits === '') return false;
	const kept = digits.length + exponent + scale;
	if (kept !== precision) return kept > precision;
	return digits.length > kept && digits[kept]! >= '5' && digits.startsWith('9'.repeat(kept));
}

/** A decimal number, read as a string with every digit. */
export function numericCodec({
	precision,
	scale = 0,
	special = true,
	unsigned = false,
}: NumericOptions = {}): Codec<string> {
	const name = precision === undefined ? 'numeric' : `numeric(${precision},${scale})`;

	const whole = precision === undefined ? 0 : precision - scale;
	/** A value that is not negative, fits, and is already as the server shows it. */
	const ready =
		whole > 0 && scale >= 0
			? new RegExp(`^(?:0|[1-9]\\d{0,${whole - 1}})${scale > 0 ? `\\.\\d{${scale}}` : ''}$`)
			: undefined;

	function encodeSpecial(text: string, value: unknown): string {
		const number = specialNumber(text);
		if (number === undefined) throw misfit('a decimal number', value);
		// A declared precision leaves room for NaN, but not for an infinity.
		if (!special || (precision !== undefined && !Number.isNaN(number))) throw misfit('a finite number', value);
		return String(number);
	}

	function encode(value: unknown): string {
		if (typeof value === 'string' && ready?.test(value)) return value;
		const isNumber = typeof value === 'number' || typeof value === 'bigint' || value instanceof JsonNumber;
		if (typeof value !== 'string' && !isNumber) throw misfit('a decimal number', value);
		const text = value.toString();
		const decimal = parseDecimal(text);
		if (!decimal) return encodeSpecial(text, value);
		const {negative, digits, exponent} = decimal;
		if (unsigned && negative && digits !== '') throw misfit('a number that is not negative', value);

		// With a declared scale, 1.5 and 1.500 are one value, so both are written as the server shows it.
		const needed = digits === '' ? 0 : trimZeros(digits).length - digits.length - exponent;
		const decimals = precision === undefined ? Math.max(0, -exponent) : Math.max(0, scale, needed);
		if (
			decimals > mostDecimals ||
			(digits !== '' && digits.length + exponent > mostWholeDigits) ||
			(precision !== undefined && overflows(decimal, precision, scale))
		) {
			throw misfit(`a number that fits ${name}`, value);
		}

		return format(decimal, decimals);
	}

	const codec: Codec<string> = {name, kind: 'numeric', mutable: false, decode, encode};
	return precision === undefined && !unsigned ? codec : {...codec, unbounded: numericCodec({special})};
}
