import {UsageError} from '../../errors/index.js';
import type {Dialect} from '../dialect.js';
import {describePosition} from './position.js';
import {MysqlBodies, PostgresBodies} from './statement-bodies.js';
import {Scanner, type Token, isCode, isExecutableMark, spelling} from './tokenize.js';

/** One statement of a script. */
export interface ScriptStatement {
	/** From its first token of code to its last, without the terminator. */
	text: string;
	/** The offset of `text` in the script. */
	start: number;
	/** Its first six bare words, in lower case. */
	words: string[];
}

const wordsKept = 6;
const delimiterLine = /delimiter[ \t]+(?:(['"`])(\S+)\1|(\S+))[^\n]*/iy;

class ScriptReader {
	readonly #text: string;
	readonly #mysql: boolean;
	readonly #scanner: Scanner;
	/** What a DELIMITER line has put in the place of the semicolon. */
	#delimiter: string | undefined;

	constructor(text: string, dialect: Dialect) {
		this.#text = text;
		this.#mysql = dialect === 'mysql';
		this.#scanner = new Scanner(text, dialect);
	}

	get done(): boolean {
		return this.#scanner.position >= this.#text.length;
	}

	/** Reads up to the next terminator, and gives the statement before it unless that is empty. */
	statement(): ScriptStatement | undefined {
		const body = this.#mysql ? new MysqlBodies() : new PostgresBodies();
		const words: string[] = [];
		let start: number | undefined;
		let end = 0;
		for (let token = this.#token(); token !== undefined; token = this.#token()) {
			if (isCode(token)) {
				const word = spelling(token);
				if (this.#mysql && start === undefined && word === 'delimiter') {
					this.#changeDelimiter(token.start);
					return undefined;
				}

				// Under another delimiter, only that ends a compound statement, as in the mysql client.
				const held = body.open || (body.compound && this.#delimiter !== undefined) || this.#scanner.inExecutableComment;
				if (word === ';' && !held) break;
				body.read(word);
				if (word === ';') continue;
				if (token.kind === 'word' && words.length < wordsKept) words.push(word);
			} else if (!isExecutableMark(token)) {
				continue;
			}

			start ??= token.start;
			end = token.start + token.text.length;
		}

		return start === undefined ? undefined : {text: this.#text.slice(start, end), start, words};
	}

	/** The next token, or `undefined` at the end of the script and at the delimiter, which it passes. */
	#token(): Token | undefined {
		const scanner = this.#scanner;
		const delimiter = this.#delimiter;
		if (delimiter === undefined || scanner.inExecutableComment) return scanner.next();
		if (this.#text.startsWith(delimiter, scanner.position)) {
			scanner.position += delimiter.length;
			return undefined;
		}

		const token = scanner.next();
		// `END$$` scans as one word.
		const cut = token?.kind === 'word' ? token.text.indexOf(delimiter) : -1;
		if (token === undefined || cut === -1) return token;
		scanner.position = token.start + cut;
		return {...token, text: token.text.slice(0, cut)};
	}

	#changeDelimiter(start: number): void {
		delimiterLine.lastIndex = start;
		const match = delimiterLine.exec(this.#text);
		if (match === null) {
			throw new UsageError(`DELIMITER at ${describePosition(this.#text, start)} needs a space and then the delimiter.`);
		}

		const delimiter = match[2] ?? match[3];
		this.#delimiter = delimiter === ';' ? undefined : delimiter;
		this.#scanner.position = start + match[0].length;
	}
}

/** The statements of a script. Those that hold no code are left out, and so are MySQL's DELIMITER lines. */
export function splitStatements(text: string, dialect: Dialect): ScriptStatement[] {
	const reader = new ScriptReader(text, dialect);
	const statements: ScriptStatement[] = [];
	while (!reader.done) {
		const statement = reader.statement();
		if (statement !== undefined) statements.push(statement);
	}

	return statements;
}
