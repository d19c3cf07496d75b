import {isUtf8} from 'node:buffer';
import type {Server} from '../server.js';
import {labelsOf} from './text-types.js';

const unquotedKinds = new Set(['integer', 'bigint', 'float', 'numeric', 'boolean']);
const oneString = /^(?:_\w+)?'(?:[^'\\]|''|\\.)*'$/s;

const quoted = (text: string): string => `'${text.replaceAll('\\', '\\\\').replaceAll("'", "''")}'`;

/** MySQL lists an expression with its quotes and backslashes escaped once more, and each byte as a character. */
function expressionOf(listed: string): string {
	const escaped = listed.replaceAll(/\\(['\\])/g, '$1');
	const bytes = Buffer.from(escaped, 'latin1');
	const text = bytes.toString('latin1') === escaped && isUtf8(bytes) ? bytes.toString() : escaped;
	if (oneString.test(text) && !text.startsWith('_binary')) return quoted(labelsOf(text)[0]!);
	// The connection's own character set needs no naming, and MariaDB misreads a quote after it.
	return text.replaceAll(/(?:_utf8mb4)?('(?:[^'\\]|\\.)*')/gs, '$1');
}

/** What `information_schema.COLUMNS` says of a default. */
export interface ListedDefault {
	readonly fallback: string | null;
	readonly extra: string;
}

/** The default as SQL, which is how MariaDB gives it. MySQL gives a constant bare. */
export function defaultOf({fallback, extra}: ListedDefault, kind: string, {mariadb}: Server): string | undefined {
	if (fallback === null || (mariadb && fallback === 'NULL')) return undefined;
	if (mariadb) return fallback;
	if (extra.includes('DEFAULT_GENERATED')) return expressionOf(fallback);
	return unquotedKinds.has(kind) || (kind === 'bytes' && fallback.startsWith('0x')) ? fallback : quoted(fallback);
}

/** The catalog is kept in utf8mb3, and shows what that lacks as `?`. MySQL also ends bytes at the first zero. */
export function mayBeMangled({fallback, extra}: ListedDefault, binary: boolean, {mariadb}: Server): boolean {
	if (fallback === null || extra.includes('DEFAULT_GENERATED')) return false;
	return binary ? !mariadb || /[?\P{ASCII}]/u.test(fallback) : fallback.includes('?');
}

/** Whether a default that may be mangled is a constant, which the server can be asked for. */
export const isConstant = ({fallback}: ListedDefault, {mariadb}: Server): boolean =>
	!mariadb || oneString.test(fallback!);

export const literalOfBytes = (bytes: Buffer, binary: boolean): string =>
	binary && bytes.length > 0 ? `0x${bytes.toString('hex').toUpperCase()}` : quoted(bytes.toString());
