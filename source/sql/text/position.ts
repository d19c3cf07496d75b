/** The line and column, both from 1, of an offset in a text. LF, CRLF and a lone CR each end a line. */
export function lineAndColumn(text: string, offset: number): {line: number; column: number} {
	let line = 1;
	let lineStart = 0;
	for (let index = 0; index < offset && index < text.length; index++) {
		if (text[index] === '\n' || (text[index] === '\r' && text[index + 1] !== '\n')) {
			line++;
			lineStart = index + 1;
		}
	}

	return {line, column: offset - lineStart + 1};
}

/** An offset as a message gives it: `line 2, column 7`. */
export function describePosition(text: string, offset: number): string {
	const {line, column} = lineAndColumn(text, offset);
	return `line ${line}, column ${column}`;
}
