type Output = NodeJS.WritableStream & {readonly isTTY?: boolean; readonly columns?: number};

/** What the command uses of its process. */
export interface Host {
	readonly stdin: NodeJS.ReadableStream & {readonly isTTY?: boolean};
	readonly stdout: Output;
	readonly stderr: Output;
	readonly env: NodeJS.ProcessEnv;
}

const styles = {bold: 1, dim: 2, red: 31, green: 32};
type Style = keyof typeof styles;

const graphemes = new Intl.Segmenter();
const wide = /[\p{Script=Han}\p{Script=Hangul}\u3000-\u30FF\uFF01-\uFF60\p{Emoji_Presentation}]|\uFE0F/u;

function widthOf(text: string): number {
	if (!/\P{ASCII}/u.test(text)) return text.length;
	return [...graphemes.segment(text)].reduce((width, {segment}) => width + (wide.test(segment) ? 2 : 1), 0);
}

/** Text from the database, with its control characters spelt out so that a terminal does not act on them. */
export function printable(text: string): string {
	return text.replaceAll(/\p{Cc}/gu, character =>
		character === '\n' ? String.raw`\n` : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
	);
}

/** A message can quote an argument or a line of a module, and either may be a connection string. */
export function withoutPasswords(text: string): string {
	return text
		.replaceAll(/(:\/+[^\s:/@]*:)\S*@/g, '$1***@')
		.replaceAll(/(password\s*=\s*)(?:'(?:[^'\\]|\\.)*'|[^\s&"]+)/gi, '$1***');
}

/** Writes the command's results and complaints. */
export class Terminal {
	readonly host: Host;

	constructor(host: Host) {
		this.host = host;
	}

	hasColours(stream = this.host.stdout): boolean {
		const {NO_COLOR: never, FORCE_COLOR: forced, TERM: kind} = this.host.env;
		if (never) return false;
		return forced ? forced !== '0' : stream.isTTY === true && kind !== 'dumb';
	}

	paint(style: Style, text: string, stream = this.host.stdout): string {
		return this.hasColours(stream) ? `\u001B[${styles[style]}m${text}\u001B[0m` : text;
	}

	write(text: string): void {
		this.host.stdout.write(text);
	}

	print(line = ''): void {
		this.write(`${line}\n`);
	}

	complain(message: string): void {
		const {stderr} = this.host;
		const text = withoutPasswords(message)
			.split('\n')
			.map(line => printable(line.replaceAll('\t', '  ')));
		stderr.write(`${this.paint('red', 'relvar:', stderr)} ${text.join('\n')}\n`);
	}

	/** Aligned columns under a heading. A column with nothing in it is left out. */
	table(heading: string[], rows: string[][], maxWidth = Infinity): string | undefined {
		const used = [...heading.keys()].filter(index => rows.some(row => row[index]));
		const cells = [heading, ...rows].map(row => used.map(index => printable(row[index] ?? '')));
		const widths = used.map((_, index) => cells.reduce((most, row) => Math.max(most, widthOf(row[index]!)), 0));
		if (widths.reduce((sum, width) => sum + width + 2, -2) > maxWidth) return undefined;
		const [first, ...rest] = cells.map(row =>
			row
				.map((cell, index) => cell + ' '.repeat(widths[index]! - widthOf(cell)))
				.join('  ')
				.trimEnd(),
		);
		return [this.paint('bold', first!), ...rest].join('\n');
	}
}
