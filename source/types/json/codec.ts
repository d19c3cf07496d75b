import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {readJson} from './reader.js';
import {writeJson} from './writer.js';
import {checkText, checkUnicode} from '../scalars/text.js';

/** JSON, or with `binary` PostgreSQL's jsonb. `nul` says whether its strings may hold the NUL character. */
export function jsonCodec({binary, nul = !binary}: {binary: boolean; nul?: boolean}): Codec {
	const check = nul ? checkUnicode : checkText;
	return {
		name: binary ? 'jsonb' : 'json',
		kind: 'json',
		mutable: true,
		listLike: true,
		unordered: binary,
		decode: stored => readJson(textOf(stored)),
		encode: value => writeJson(value, check),
	};
}
