import {Scanner, isCode, spelling} from '../sql/internal.js';
import {blank, faultAt} from './folder/layouts/layout.js';

// What a file holds for psql and not for the server.

/** These change only what psql prints, or ask for what relvar does anyway. */
const harmless =
	/^\\(?:(?:un)?restrict \w+|set\s+(?:ON_ERROR_STOP(?:\s+(?:on|1|true|yes))?|(?:VERBOSITY|QUIET|ECHO|SHOW_CONTEXT)(?:\s+\w+)?)|timing(?:\s+\w+)?|(?:q?echo|warn)(?:\s[^\\`]*)?);?\s*$/i;

/** The rows of a COPY FROM STDIN, and where they start in the file. */
export interface CopyBlock {
	readonly data: string;
	readonly start: number;
}

/** The SQL with psql's commands and the rows of COPY blanked out. Those rows come apart, by the offset of their statement. */
export function withoutPsql(
	file: {readonly name: string; readonly text: string},
	text: string,
): {sql: string; blocks: Map<number, CopyBlock>} {
	const blocks = new Map<number, CopyBlock>();
	if (!/\\|\bstdin\b/i.test(text)) return {sql: text, blocks};
	const scanner = new Scanner(text, 'postgres');
	let sql = '';
	const skip = (start: number, end: number): void => {
		sql += text.slice(sql.length, start) + blank(text.slice(start, end));
		scanner.position = end;
	};

	const lineEnd = (from: number): number => text.indexOf('\n', from) + 1 || text.length;
	let [start, words]: [number | undefined, string] = [undefined, ''];
	for (let token = scanner.next(); token; token = scanner.next()) {
		if (!isCode(token)) continue;
		if (token.text === '\\') {
			const command = text.slice(token.start, lineEnd(token.start));
			if (!harmless.test(command))
				throw faultAt(
					file,
					token.start,
					`${command.split(/\s/)[0]!} is a command of psql's, which relvar does not run.`,
				);
			skip(token.start, token.start + command.length);
		} else if (token.text === ';') {
			if (words.includes(' from stdin')) {
				const from = lineEnd(token.start);
				if (!/^;[ \t\r]*(?:--.*)?\s*$/.test(text.slice(token.start, from)))
					throw faultAt(file, token.start, 'Nothing but its rows may follow a COPY FROM STDIN.');
				const ending = /(?<=\n)\\\.\r?(?:\n|$)|$/g;
				ending.lastIndex = from;
				const {index, 0: mark} = ending.exec(text)!;
				blocks.set(start!, {data: text.slice(from, index), start: from});
				skip(from, index + mark.length);
			}

			[start, words] = [undefined, ''];
		} else if (start === undefined || words !== '') {
			if (start !== undefined || token.text.toLowerCase() === 'copy') words += ` ${spelling(token)}`;
			start ??= token.start;
		}
	}

	return {sql: sql + text.slice(sql.length), blocks};
}
