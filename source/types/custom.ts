import {ValueError, describeValue, isError} from '../errors/index.js';
import {textOf} from './characters.js';
import type {Codec} from './codec.js';
import {checkData} from './not-data.js';
import {checkUnicode} from './scalars/text.js';

interface Conversions<T> {
	decode(text: string): T;
	encode(value: T): string;
	typescript?: string | undefined;
}

function failure(step: string, cause: unknown): ValueError {
	if (cause instanceof ValueError) return cause;
	const reason = isError(cause) ? cause.message : describeValue(cause);
	return new ValueError(`the custom type could not ${step} the value: ${reason}`, {cause});
}

/** A type that the caller converts to and from the server's text. Nothing is known of its values, so they may be arrays and may change. */
export function customCodec<T>(conversions: Conversions<T>): Codec<T> {
	return {
		name: 'custom',
		kind: 'custom',
		mutable: true,
		listLike: true,
		typescript: conversions.typescript,
		decode(stored) {
			try {
				return conversions.decode(textOf(stored));
			} catch (error) {
				throw failure('decode', error);
			}
		},
		encode(value) {
			checkData(value);
			let text: unknown;
			try {
				text = conversions.encode(value as T);
			} catch (error) {
				throw failure('encode', error);
			}

			if (typeof text === 'string') return checkUnicode(text);
			throw new ValueError(`expected the custom type's encode to give a string, got ${describeValue(text)}`);
		},
	};
}
