import {words} from './tokenize.js';

/** Follows the code of one statement, to tell its own end from a semicolon inside it. */
interface BodyTracker {
	/** Whether a semicolon at this point belongs to the statement. */
	readonly open: boolean;
	/** Whether the statement is of a kind that can hold other statements. */
	readonly compound: boolean;
	/** Takes the spelling of the next token of code. */
	read(word: string): void;
}

/** Knows PostgreSQL's `BEGIN ATOMIC … END`, and the lists of actions in parentheses that a rule has. */
export class PostgresBodies implements BodyTracker {
	compound = false;
	#previous = '';
	#parentheses = 0;
	#inBody = false;

	get open(): boolean {
		return this.#inBody || this.#parentheses > 0;
	}

	read(word: string): void {
		const previous = this.#previous;
		this.#previous = word;
		if (word === '(') this.#parentheses++;
		else if (word === ')') this.#parentheses--;
		else if (this.#parentheses > 0) return;
		else if (word === 'function' || word === 'procedure')
			this.compound ||= previous === 'create' || previous === 'replace';
		else if (word === 'atomic' && previous === 'begin') this.#inBody = this.compound;
		// Only the END of the body stands where a statement could start. Any other closes a CASE or is a label.
		else if (word === 'end' && (previous === ';' || previous === 'atomic')) this.#inBody = false;
	}
}

const modifiers = words('or replace aggregate definer current_user current_role = @ . ( )');
const blockOpeners = words('begin if case loop repeat while for');
const simpleStatements = words(
	'select insert update delete replace set call do return signal resignal with get execute',
);

/** For each kind of stored program, the last token that surely belongs to its heading. */
const headingEnds = new Map([
	['trigger', 'row'],
	['event', 'do'],
	['procedure', ')'],
	['function', ')'],
	['package', ';'],
]);

type Place =
	/** Before the first token. */
	| 'first'
	/** After CREATE or ALTER, before the kind of object. */
	| 'modifiers'
	| 'heading'
	/** Among a routine's characteristics or a handler's conditions, which the body follows with no mark. */
	| 'before body'
	/** Where a statement of the body can start. */
	| 'start'
	/** After the first word of such a statement, which may turn out to be a label. */
	| 'second'
	/** Before a THEN or a DO. */
	| 'condition'
	| 'rest'
	/** In a statement that has no body. */
	| 'plain';

/**
Knows MySQL's compound statements.

BEGIN and END are legal names there, and IF and REPEAT are functions too, so a word opens or closes a block only where
a statement can start.
*/
export class MysqlBodies implements BodyTracker {
	compound = false;
	#place: Place = 'first';
	#previous = '';
	#headingEnd = '';
	#parentheses = 0;
	#blocks = 0;
	#caseExpressions = 0;

	get open(): boolean {
		return this.#blocks > 0;
	}

	read(word: string): void {
		if (this.#place === 'plain') return;
		if (word === '(') this.#parentheses++;
		else if (word === ')') this.#parentheses--;

		const isName = this.#previous === '.' || this.#previous === '@';
		if (word === ';') this.#place = 'start';
		else if (this.#parentheses === 0 && !isName) this.#place = this.#next(word);
		else if (this.#place === 'first') this.#place = 'plain';
		else if (this.#place === 'start') this.#place = 'rest';
		this.#previous = word;
	}

	#next(word: string): Place {
		switch (this.#place) {
			case 'first':
				return this.#first(word);
			case 'modifiers':
				return this.#modifier(word);
			case 'heading':
				return word === this.#headingEnd ? 'before body' : 'heading';
			case 'before body':
				if (blockOpeners.has(word) && this.#previous !== 'handler') return this.#start(word);
				// The SET of a function's return type starts no statement.
				return simpleStatements.has(word) && !/^(?:character|char|returns)$/.test(this.#previous)
					? 'rest'
					: 'before body';
			case 'start':
				return this.#start(word);
			case 'second':
				return word === ':' ? 'start' : 'rest';
			case 'condition':
				return this.#condition(word);
			default:
				if (word === 'for' && this.#previous === 'handler') return 'before body';
				// This END follows the condition of UNTIL, with no semicolon between.
				if (word === 'repeat' && this.#previous === 'end') this.#blocks--;
				return 'rest';
		}
	}

	#first(word: string): Place {
		if (this.#previous === 'begin') {
			// Any other BEGIN starts a transaction.
			if (word !== 'not') return 'plain';
			this.compound = true;
			return this.#start('begin');
		}

		if (word === 'begin') return 'first';
		if (word === 'create' || word === 'alter') return 'modifiers';
		this.compound = blockOpeners.has(word);
		return this.compound ? this.#start(word) : 'plain';
	}

	#modifier(word: string): Place {
		if (word === '' || modifiers.has(word) || this.#previous === '=') return 'modifiers';
		const headingEnd = headingEnds.get(word);
		if (headingEnd === undefined) return 'plain';
		this.compound = true;
		this.#headingEnd = headingEnd;
		return 'heading';
	}

	#start(word: string): Place {
		if (blockOpeners.has(word)) this.#blocks++;
		switch (word) {
			case 'begin':
			case 'not':
			case 'atomic':
			case 'loop':
			case 'repeat':
			case 'else':
				return 'start';
			case 'if':
			case 'elseif':
			case 'case':
			case 'when':
			case 'while':
			case 'for':
				this.#caseExpressions = 0;
				return 'condition';
			case 'end':
				this.#blocks--;
				return 'rest';
			default:
				return 'second';
		}
	}

	#condition(word: string): Place {
		if (word === 'case') this.#caseExpressions++;
		else if (word === 'end' && this.#caseExpressions > 0) this.#caseExpressions--;
		else if ((word === 'then' || word === 'do') && this.#caseExpressions === 0) return 'start';
		return 'condition';
	}
}
