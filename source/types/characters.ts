import {isUtf8} from 'node:buffer';
import {ValueError} from '../errors/index.js';
import type {Stored} from './codec.js';

/** Whether the server counts this character as white space. It counts ASCII only. */
export function isSpace(code: number): boolean {
	return code === 0x20 || (code >= 9 && code <= 13);
}

/** The first position, from `at` on, that is not white space. */
export function skipSpaces(text: string, at: number): number {
	while (at < text.length && isSpace(text.charCodeAt(at))) at++;
	return at;
}

/** Whether `token` stands at this position. For a short one, a loop beats `startsWith`. */
export function isAt(text: string, at: number, token: string): boolean {
	if (at + token.length > text.length) return false;
	for (let index = 0; index < token.length; index++) {
		if (text.charCodeAt(at + index) !== token.charCodeAt(index)) return false;
	}

	return true;
}

/** Digits less the zeros that end them. A pattern such as `/0+$/` would take quadratic time. */
export function trimZeros(digits: string): string {
	let end = digits.length;
	while (end > 0 && digits[end - 1] === '0') end--;
	return digits.slice(0, end);
}

/** What the server sent, as text. */
export function textOf(stored: Stored): string {
	if (typeof stored === 'string') return stored;
	if (typeof stored !== 'number' && !isUtf8(stored))
		throw new ValueError('expected text, got bytes that are not UTF-8');
	return stored.toString();
}
