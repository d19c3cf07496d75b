import {type Parameter, type Statement, Untyped} from '../../engine/index.js';
import {UsageError, ValueError, atPath, describeValue} from '../../errors/index.js';
import {Value} from '../../record/index.js';
import {type Codec, type Kind, checkText, literalOf} from '../../types/index.js';

export type WireValue = string | Buffer | null;

/** The server guesses text for a parameter that nothing else types, as in `SELECT $1`. */
const textual = new Set<Kind>(['text', 'other']);

function encode(given: unknown, codec: Codec): WireValue {
	const value = given instanceof Value && !textual.has(codec.kind) ? given[literalOf]() : given;
	if (value === null) return null;
	if (value instanceof Value) return value.isNull() ? null : value.toString();
	// The server reads more spellings than a codec does, such as 'yesterday', and judges them itself.
	if (typeof value === 'string' && codec.kind !== 'json' && codec.kind !== 'custom') return checkText(value);
	if (textual.has(codec.kind) && !codec.takesNumbers) {
		if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
		const advice = 'say which type is meant with a cast, as in $1::jsonb';
		throw new ValueError(`the server expects ${codec.name} here, and got ${describeValue(value)}; ${advice}`);
	}

	return String((codec.unbounded ?? codec).encode(value));
}

/** Whether any value is sent in a form that is right for the expected type alone. Digits and literals suit any. */
export function dependsOnTypes(values: readonly Parameter[], codecs: readonly Codec[]): boolean {
	return values.some((parameter, index) => {
		if (!(parameter instanceof Untyped) || parameter.value === null) return false;
		const {kind} = codecs[index]!;
		return typeof parameter.value === 'object' || kind === 'json' || kind === 'custom';
	});
}

/** Whether all the values are whole numbers that go as such. No other type of a column would round or cut them unseen. */
export function areIntegers(values: readonly Parameter[], codecs: readonly Codec[]): boolean {
	return values.every((parameter, index) => {
		const value = parameter instanceof Untyped ? parameter.value : undefined;
		const {kind, replaced} = codecs[index]!;
		return (
			(typeof value === 'number' || typeof value === 'bigint') && (kind === 'integer' || kind === 'bigint') && !replaced
		);
	});
}

/** What to bind. `codecs` are those of the types that the server expects, where any value is `Untyped`. */
export function wireValues(values: readonly Parameter[], codecs: readonly Codec[] | undefined): WireValue[] {
	return values.map((value, index) => {
		if (typeof value === 'number') return String(value);
		if (!(value instanceof Untyped)) return value;
		try {
			return encode(value.value, codecs![index]!);
		} catch (error) {
			throw atPath(error, `$${index + 1}`);
		}
	});
}

export const parameterLimit = 65_535;
/** `pg` reads the number of described parameters as signed, and with more of them throws where nobody can catch it. */
export const describedLimit = 32_767;

export function checkCount({values}: Statement, limit: number): void {
	if (values.length <= limit) return;
	throw new UsageError(
		`The statement has ${values.length} parameters, and the limit is ${limit}. Pass a list as one array, with = ANY($1).`,
	);
}

/** What to bind for a statement that has no `Untyped` value. */
export function typedValues(statement: Statement): WireValue[] {
	checkCount(statement, parameterLimit);
	return wireValues(statement.values, undefined);
}
