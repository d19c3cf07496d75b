import {Fragment} from './fragment.js';

/** Joins SQL text and fragments into one fragment. */
export function concat(...parts: readonly (string | Fragment | undefined)[]): Fragment {
	const strings = [''];
	const values: Fragment[] = [];
	for (const part of parts) {
		if (typeof part === 'string') {
			strings.push(strings.pop()! + part);
		} else if (part) {
			values.push(part);
			strings.push('');
		}
	}

	return new Fragment(strings, values);
}

/** A bound value with SQL text around it. */
export function bound(before: string, value: unknown, after = ''): Fragment {
	return new Fragment([before, after], [value]);
}
