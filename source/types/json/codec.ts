import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {checkText, checkUnicode} from '../scalars/text.js';
import {LayoutReader} from './layout-reader.js';
import {readJson} from './reader.js';
import {writeJson} from './writer.js';

/** JSON, or with `binary` PostgreSQL's jsonb. `nul` says whether its strings may hold the NUL character. */
export function jsonCodec({binary, nul = !binary}: {binary: boolean; nul?: boolean}): Codec {
	const check = nul ? checkUnicode : checkText;
	const reader = new LayoutReader(readJson);
	return {
		name: binary ? 'jsonb' : 'json',
		kind: 'json',
		mutable: true,
		listLike: true,
		unordered: binary,
		decode: stored => reader.read(textOf(stored)),
		encode: value => writeJson(value, check),
	};
}
