import {trimZeros} from '../characters.js';
import {parseDecimal} from '../scalars/decimal.js';
import {misfit} from '../misfit.js';

const pattern = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/;

/**
 * A number inside JSON that a double cannot hold. It keeps its digits, and is written back as a number.
 *
 * @example
 * new JsonNumber('9007199254740993').toString(); // '9007199254740993'
 */
export class JsonNumber {
	private readonly digits: string;

	constructor(digits: string) {
		if (typeof digits !== 'string' || !pattern.test(digits)) throw misfit('the digits of a JSON number', digits);
		this.digits = digits;
		// The digits go into JSON text unquoted, so they must stay as they were checked.
		Object.freeze(this);
	}

	/** The digits. */
	toString(): string {
		return this.digits;
	}

	/** The digits as a string, since `JSON.stringify` has no way to write them as a number. */
	toJSON(): string {
		return this.digits;
	}
}

/** Whether the double nearest to a JSON number prints as the same decimal value. */
export function survivesDouble(digits: string): boolean {
	const printed = String(Number(digits));
	if (printed === digits) return true;
	const before = parseDecimal(digits);
	const after = parseDecimal(printed);
	if (!before || !after || trimZeros(before.digits) !== trimZeros(after.digits)) return false;
	return before.digits === '' || before.digits.length + before.exponent === after.digits.length + after.exponent;
}
