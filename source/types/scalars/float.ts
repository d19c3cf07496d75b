import {textOf} from '../characters.js';
import type {Codec, Stored} from '../codec.js';
import {misfit, unreadable} from '../misfit.js';

const decimal = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const nonZero = /^[^e]*[1-9]/i;

/** The value of `NaN` or an infinity in any spelling that the server takes. */
export function specialNumber(text: string): number | undefined {
	if (/^nan$/i.test(text)) return NaN;
	if (!/^[+-]?inf(?:inity)?$/i.test(text)) return undefined;
	return text.startsWith('-') ? -Infinity : Infinity;
}

/** Undefined for text that is no number, or that a double could only hold as zero or infinity. */
function parseDouble(text: string): number | undefined {
	if (!decimal.test(text)) return specialNumber(text);
	const value = Number(text);
	return Number.isFinite(value) && (value !== 0 || !nonZero.test(text)) ? value : undefined;
}

function decode(stored: Stored): number {
	if (typeof stored === 'number') return stored;
	const text = textOf(stored);
	// Text that starts with a digit other than 0 and is a finite number to JavaScript is a decimal.
	const first = text.charCodeAt(0);
	const usual = first > 0x30 && first <= 0x39 ? Number(text) : 0;
	if (usual > 0 && usual < Infinity && text.charCodeAt(text.length - 1) <= 0x39) return usual;
	const value = parseDouble(text) ?? parseDouble(text.trim());
	if (value === undefined) throw unreadable('a number', text);
	return value;
}

function floatCodec(name: string, round: (value: number) => number): Codec<number> {
	function toNumber(value: unknown): number {
		if (typeof value === 'bigint') {
			const near = round(Number(value));
			if (Number.isFinite(near) && BigInt(near) === value) return near;
			throw misfit(`a number that ${name} holds exactly`, value);
		}

		const parsed = typeof value === 'string' ? parseDouble(value) : undefined;
		if (parsed !== undefined) return parsed;
		throw misfit(
			typeof value === 'string' && decimal.test(value) ? `a number in the range of ${name}` : 'a number',
			value,
		);
	}

	return {
		name,
		kind: 'float',
		mutable: false,
		decode,
		encode(value) {
			const number = typeof value === 'number' ? value : toNumber(value);
			if (number === 0) return Object.is(number, -0) ? '-0' : 0;
			if (!Number.isFinite(number)) return String(number);
			const kept = round(number);
			if (kept === 0 || !Number.isFinite(kept)) throw misfit(`a number in the range of ${name}`, value);
			return number;
		},
	};
}

/** A 32-bit float. The server rounds to it; a value that would become zero or infinity is refused. */
export const realCodec = floatCodec('real', Math.fround);

/** A 64-bit float. */
export const doubleCodec = floatCodec('double precision', value => value);
