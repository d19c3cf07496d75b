import {describeValue, ValueError} from '../errors/index.js';
import {notData} from './not-data.js';

/** The error for a JavaScript value that is not what its type takes. */
export function misfit(expected: string, value: unknown): ValueError {
	return notData(value) ?? new ValueError(`expected ${expected}, got ${describeValue(value)}`);
}

/** The error for a literal that is, as a whole, not of its type. */
export function unreadable(expected: string, text: string, position = 0): ValueError {
	return new ValueError(`expected ${expected}, got ${describeValue(text)}`, {position});
}

/** The error for a literal that stops making sense at `position`. */
export function malformed(type: string, expected: string, text: string, position: number): ValueError {
	const found = position < text.length ? JSON.stringify(text[position]) : 'the end';
	return new ValueError(`malformed ${type} literal: expected ${expected}, got ${found}`, {
		position: Math.min(position, text.length),
	});
}
