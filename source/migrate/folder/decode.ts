import {isUtf8} from 'node:buffer';
import {createHash} from 'node:crypto';
import {MigrationError} from '../../errors/index.js';
import {lineAndColumn, tokenize} from '../../sql/internal.js';

function unreadable(file: string, before: string, what: string): MigrationError {
	const {line} = lineAndColumn(before, before.length);
	return new MigrationError(`${file}:${line}: ${what} Save the file as UTF-8.`, {file, line});
}

function fromUtf8(file: string, bytes: Buffer): string {
	const text = bytes.toString();
	if (isUtf8(bytes)) return text;
	// Decoding replaces what is malformed, so the first such byte is where the two forms part.
	const again = Buffer.from(text);
	const offset = bytes.findIndex((byte, index) => byte !== again[index]);
	const before = bytes.toString('utf8', 0, offset < 0 ? bytes.length : offset);
	throw unreadable(file, before, 'This line is not UTF-8, and nothing says which encoding it is in.');
}

function fromUtf16(file: string, bytes: Buffer, bigEndian: boolean): string {
	const whole = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % 2)));
	const text = (bigEndian ? whole.swap16() : whole).toString('utf16le');
	if (text.isWellFormed() && whole.length === bytes.length) return text;
	const offset = /\p{Surrogate}/u.exec(text)?.index;
	throw unreadable(file, text.slice(0, offset), 'The file starts as UTF-16, and this line is not.');
}

const dumpEscapes: Partial<Record<string, string>> = {0: '\0', n: '\n', r: '\r', Z: '\u001A', t: '\t', b: '\b'};

/** mysqldump writes a binary value as its bytes between quotes. Those that are no UTF-8 are spelt in hex instead. */
function withHexBlobs(bytes: Buffer): Buffer {
	const head = bytes.toString('latin1', 0, 200);
	if (
		isUtf8(bytes) ||
		!/^-- (?:MySQL|MariaDB) dump /m.test(head) ||
		!/SET NAMES utf8/.test(bytes.toString('latin1', 0, 2000))
	)
		return bytes;
	const parts = tokenize(bytes.toString('latin1'), 'mysql').map(({kind, text}) => {
		if (kind !== 'string' || isUtf8(Buffer.from(text, 'latin1'))) return text;
		const value = text
			.slice(1, -1)
			.replaceAll(/\\(.)|''/gs, (_, letter?: string) => (letter === undefined ? "'" : (dumpEscapes[letter] ?? letter)));
		return `X'${Buffer.from(value, 'latin1').toString('hex')}'`;
	});
	return Buffer.from(parts.join(''), 'latin1');
}

/** Text and code start with an ASCII character, so a zero beside it shows UTF-16 as surely as a mark does. */
export function encodingOf([first, second]: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' {
	if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
	return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : 'utf-8';
}

function fromBytes(file: string, bytes: Buffer): string {
	const encoding = encodingOf(bytes);
	return encoding === 'utf-8' ? fromUtf8(file, withHexBlobs(bytes)) : fromUtf16(file, bytes, encoding === 'utf-16be');
}

/** Where no line ends in a bare LF, the other ends are an editor's or a checkout's. Otherwise a CR may be a literal's own. */
function withLineFeeds(text: string): string {
	if (!text.includes('\n')) return text.replaceAll('\r', '\n');
	return /(?<!\r)\n/.test(text) ? text : text.replaceAll(/\r{1,2}\n/g, '\n');
}

/** The text of a file, the same however it was saved: with no byte-order mark, and with LF for its own line ends. */
export function decode(file: string, content: Buffer | string): string {
	const text = withLineFeeds(
		(typeof content === 'string' ? content : fromBytes(file, content)).replace(/^\uFEFF+/, ''),
	);
	const nul = text.indexOf('\0');
	if (nul >= 0) throw unreadable(file, text.slice(0, nul), 'This line holds a NUL, so it is not UTF-8 or UTF-16 text.');
	// DOS tools end a file with Ctrl-Z.
	return text.endsWith('\u001A') ? text.slice(0, -1) : text;
}

/** No line end, and no space at the end, counts. */
export const checksumOf = (text: string): string =>
	createHash('sha256')
		.update(text.replaceAll(/\r{1,2}\n|\r/g, '\n').trimEnd())
		.digest('hex');
