/** What `toString` and `write` call once they have checked their arguments, which takes longer than a short string does. */
export type Bytes = Buffer &
	Record<'utf8Slice' | 'latin1Slice' | 'ucs2Slice', (start: number, end: number) => string> &
	Record<'utf8Write' | 'latin1Write', (text: string, start: number, length: number) => number>;

const {fromCharCode} = String;

const shortestLooped = 96;
const longestLooped = 2 ** 15;
const units = new Uint16Array(longestLooped);
const unitBytes = Buffer.from(units.buffer) as Bytes;
const isLittleEndian = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;
/** Before version 13, V8 takes twice as long as `decodeByLoop` over text of which much is beyond ASCII. */
const loops = Number.parseInt(process.versions.v8, 10) < 13 && !('bun' in process.versions) && isLittleEndian;

/** Whether a sample shows that an eighth or more of the bytes are beyond ASCII. */
function isDense(bytes: Buffer, start: number, length: number): boolean {
	let count = 0;
	for (let probe = 0; probe < 24; probe++)
		count += bytes[start + ((((probe * 0x9e_37) & 0xff_ff) * length) >>> 16)]! >> 7;
	return count >= 3;
}

/** The six bits of a byte that continues a character. Any other byte gives a number so far below zero that the character does too. */
const tail = (byte: number | undefined): number => ((byte! & 0xc0) === 0x80 ? byte! & 0x3f : -(2 ** 18));

/** Gives `undefined` for bytes that are not well-formed. */
export function decodeByLoop(bytes: Buffer, start: number, end: number): string | undefined {
	let count = 0;
	let at = start;
	while (at < end) {
		let code = bytes[at++]!;
		if (code >= 0xf0) {
			code = ((code - 0xf0) << 18) | (tail(bytes[at++]) << 12) | (tail(bytes[at++]) << 6) | tail(bytes[at++]);
			if (code < 0x1_00_00 || code > 0x10_ff_ff) return undefined;
			units[count++] = 0xd7_c0 + (code >> 10);
			code = 0xdc_00 | (code & 0x3_ff);
		} else if (code >= 0xe0) {
			code = ((code & 0xf) << 12) | (tail(bytes[at++]) << 6) | tail(bytes[at++]);
			if (code < 0x8_00 || code >> 11 === 0x1b) return undefined;
		} else if (code >= 0x80) {
			code = ((code - 0xc0) << 6) | tail(bytes[at++]);
			if (code < 0x80) return undefined;
		}

		units[count++] = code;
	}

	return at === end ? unitBytes.ucs2Slice(0, 2 * count) : undefined;
}

/** Gives what `bytes.toString('utf8', at, at + length)` gives. A call into the runtime takes three times as long for a few characters. */
export function textAt(bytes: Buffer, at: number, length: number): string {
	const b = bytes as Bytes;
	if (length > 8) {
		const isLooped = loops && length >= shortestLooped && length <= longestLooped && isDense(b, at, length);
		return (isLooped ? decodeByLoop(b, at, at + length) : undefined) ?? b.utf8Slice(at, at + length);
	}

	let all = 0;
	for (let index = 0; index < length; index++) all |= b[at + index]!;
	// prettier-ignore
	switch (all < 0x80 ? length : 0) {
		case 1: return fromCharCode(b[at]!);
		case 2: return fromCharCode(b[at]!, b[at + 1]!);
		case 3: return fromCharCode(b[at]!, b[at + 1]!, b[at + 2]!);
		case 4: return fromCharCode(b[at]!, b[at + 1]!, b[at + 2]!, b[at + 3]!);
		case 5: return fromCharCode(b[at]!, b[at + 1]!, b[at + 2]!, b[at + 3]!, b[at + 4]!);
		case 6: return fromCharCode(b[at]!, b[at + 1]!, b[at + 2]!, b[at + 3]!, b[at + 4]!, b[at + 5]!);
		case 7: return fromCharCode(b[at]!, b[at + 1]!, b[at + 2]!, b[at + 3]!, b[at + 4]!, b[at + 5]!, b[at + 6]!);
		case 8: return fromCharCode(b[at]!, b[at + 1]!, b[at + 2]!, b[at + 3]!, b[at + 4]!, b[at + 5]!, b[at + 6]!, b[at + 7]!);
		default: return b.utf8Slice(at, at + length);
	}
}
