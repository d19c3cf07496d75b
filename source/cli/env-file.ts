import {readFileSync} from 'node:fs';
import {encodingOf} from '../migrate/folder/decode.js';

const textOf = (bytes: Buffer): string => new TextDecoder(encodingOf(bytes)).decode(bytes);

/** A quoted value may have several lines. In a bare one, a comment starts at a # after a space. */
const entry = /^[ \t]*(?:export[ \t]+)?([\w.]+)[ \t]*=[ \t]*(?:(["'`])((?:\\\2|[^])*?)\2|(.*))/gm;

/** The `DATABASE_URL` of a file of variables. The last one wins. */
export function urlIn(file: string): string | undefined {
	const values = new Map<string, string>();
	for (const [, name, quote, quoted, bare] of textOf(readFileSync(file)).matchAll(entry)) {
		const value = quoted ?? bare!.replace(/(?:^|\s)#.*/, '').trim();
		const expand = (reference: string, other: string): string => values.get(other) ?? process.env[other] ?? reference;
		values.set(name!, quote === "'" ? value : value.replaceAll(/\$\{(\w+)}/g, expand));
	}

	const url = values.get('DATABASE_URL');
	return url === '' ? undefined : url;
}
