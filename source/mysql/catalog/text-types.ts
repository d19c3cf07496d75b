import {isSet} from 'node:util/types';
import {ValueError, describeValue} from '../../errors/index.js';
import {type Codec, enumCodec, textCodec} from '../../types/index.js';
import {setCodec} from './codecs.js';

/** What `information_schema.COLUMNS` says of a column that holds characters. */
export interface TextType {
	/** Such as `varchar`. */
	readonly base: string;
	/** Such as `varchar(20)`. */
	readonly full: string;
	readonly characters: number;
	readonly bytes: number;
	readonly characterSet: string | undefined;
	/** The true labels, where `full` does not show them and the server has been asked. */
	readonly labels?: readonly string[] | undefined;
}

const escapes: Record<string, string> = {'0': '\0', n: '\n', r: '\r', Z: '\u001A'};
const astral = /[\u{10000}-\u{10FFFF}]/u;
const wholeUnicode = new Set(['utf8mb4', 'utf16', 'utf16le', 'utf32']);

/** The characters that the common sets lack. Of any other set the server is the judge. MySQL's latin1 is Windows-1252. */
const lacking: Record<string, RegExp> = {
	utf8: astral,
	utf8mb3: astral,
	ucs2: astral,
	ascii: /\P{ASCII}/u,
	latin1: /[^\p{ASCII}\u00A0-\u00FF\u0081\u008D\u008F\u0090\u009D€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]/u,
};

/** Whether only the server knows which characters the set lacks. */
export const isUnknownSet = (characterSet: string | undefined): boolean =>
	characterSet !== undefined && !wholeUnicode.has(characterSet) && !lacking[characterSet];

/** The labels of an ENUM or a SET as the catalog shows them. */
export function labelsOf(full: string): string[] {
	return [...full.matchAll(/'((?:[^'\\]|''|\\.)*)'/gs)].map(([, label]) =>
		label!.replaceAll(/''|\\(.)/gs, (_, letter?: string) => (letter === undefined ? "'" : (escapes[letter] ?? letter))),
	);
}

/** The catalog is kept in utf8mb3, which shows any character beyond it as `?`. */
export function hidesLabels({base, full, characterSet = ''}: TextType): boolean {
	return (base === 'enum' || base === 'set') && full.includes('?') && wholeUnicode.has(characterSet);
}

const mask = (label: unknown): unknown =>
	typeof label === 'string' ? label.replaceAll(new RegExp(astral, 'gu'), '?') : label;

/** Whether these are labels that the catalog would show as it shows those of the type. */
export const areShownAs = (labels: readonly string[], {full}: TextType): boolean =>
	JSON.stringify(labels.map(mask)) === JSON.stringify(labelsOf(full));

/** An ENUM or a SET. Labels are checked here, since the server takes "A" for "a", and "1" for the first. */
export function labelledCodec(type: TextType): Codec {
	const make = type.base === 'enum' ? enumCodec : setCodec;
	const shown: Codec = make(type.labels ?? labelsOf(type.full));
	if (type.labels || !hidesLabels(type)) return shown;
	const open: Codec = type.base === 'enum' ? textCodec({nul: true}) : setCodec(undefined);
	return {
		...open,
		encode(value) {
			shown.encode(Array.isArray(value) || isSet(value) ? Array.from(value, mask) : mask(value));
			return open.encode(value);
		},
	};
}

/** A CHAR, a VARCHAR or one of the TEXT types, which are limited in bytes. */
export function charactersCodec({base, characters, bytes, characterSet = ''}: TextType): Codec {
	const byBytes = base.endsWith('text') && characterSet.startsWith('utf8');
	const codec = textCodec(byBytes ? {bytes, nul: true} : {length: characters, nul: true});
	const foreign = lacking[characterSet];
	if (!foreign && base !== 'char') return codec;
	return {
		...codec,
		encode(value) {
			const text = codec.encode(value) as string;
			const character = foreign?.exec(text)?.[0];
			if (character) throw new ValueError(`the character set ${characterSet} has no ${describeValue(character)}`);
			if (base === 'char' && text.endsWith(' '))
				throw new ValueError('the text ends in a space, which a CHAR would drop; trim it, or use VARCHAR');
			return text;
		},
	};
}
