import {readFileSync} from 'node:fs';

/** Windows tools save UTF-16, with a byte order mark or without. */
function textOf(bytes: Buffer): string {
	const isBigEndian = bytes[0] === 0xfe || bytes[0] === 0;
	const isWide = isBigEndian || bytes[0] === 0xff || bytes[1] === 0;
	return new TextDecoder(isWide ? (isBigEndian ? 'utf-16be' : 'utf-16le') : 'utf-8').decode(bytes);
}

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
