import {type Token, isCode, spelling} from './tokenize.js';

/** What a MySQL statement does with a parameter, as far as its text shows. */
export type ParameterContext = 'arithmetic' | 'assigned' | 'compared' | 'other';

const operators = new Set(['+', '-', '*', '/', '%', 'div', 'mod']);
const afterAssignments = new Set([';', 'where', 'order', 'limit', 'returning', 'on', 'as', 'for']);

const comparisons = new Set(['=', '<', '>', '!', 'like', 'between', 'in']);

function isOperand(words: string[], index: number): boolean {
	let before = index - 1;
	let after = index + 1;
	// Parentheses that follow a symbol only group. After a name they are a function's.
	while (words[before] === '(' && words[after] === ')' && /^\W$/.test(words[before - 1] ?? '(')) {
		before--;
		after++;
	}

	const isJsonArrow = words[after] === '-' && words[after + 1] === '>';
	return operators.has(words[before] ?? '') || (operators.has(words[after] ?? '') && !isJsonArrow);
}

/** The indexes of the tokens that are, alone, an item of a VALUES row or the right side of an assignment. */
function assignedIndexes(words: string[]): Set<number> {
	const assigned = new Set<number>();
	let inserting = false;
	let clause: 'rows' | 'target' | 'source' | undefined;
	let depth = 0;
	for (const [index, word] of words.entries()) {
		const before = words[index - 1] ?? ';';
		const after = words[index + 1] ?? ';';
		if (word === '(') {
			depth++;
		} else if (word === ')') {
			depth--;
		} else if (depth > 0) {
			const isItem = (before === '(' || before === ',') && (after === ')' || after === ',');
			if (clause === 'rows' && depth === 1 && isItem) assigned.add(index);
		} else if (before === '.' || before === '@') {
			// Even a reserved word is a name here.
			continue;
		} else if (before === ';' && (word === 'insert' || word === 'replace')) {
			inserting = true;
		} else if ((word === 'set' && before !== 'character') || (word === 'update' && before === 'key')) {
			clause = 'target';
			inserting = false;
		} else if (inserting && (word === 'values' || word === 'value')) {
			clause = 'rows';
		} else if (word === 'select' || afterAssignments.has(word)) {
			clause = undefined;
			inserting = false;
		} else if (clause === 'target' && word === '=') {
			clause = 'source';
			const end = words[index + 2] ?? ';';
			if (end === ',' || afterAssignments.has(end)) assigned.add(index + 1);
		} else if (clause === 'source' && word === ',') {
			clause = 'target';
		}
	}

	return assigned;
}

/** The context of each parameter of a MySQL statement, in the order of the text. */
export function parameterContexts(tokens: Token[]): ParameterContext[] {
	const code = tokens.filter(isCode);
	const words = code.map(spelling);
	const assigned = assignedIndexes(words);
	const contexts: ParameterContext[] = [];
	/** The word before each parenthesis that is open. */
	const openers: (string | undefined)[] = [];
	for (const [index, token] of code.entries()) {
		const [before = '', after = ''] = [words[index - 1], words[index + 1]];
		if (words[index] === '(') openers.push(before);
		if (words[index] === ')') openers.pop();
		if (token.kind !== 'parameter') continue;
		const compared = comparisons.has(before) || comparisons.has(after) || openers.at(-1) === 'in';
		if (isOperand(words, index)) contexts.push('arithmetic');
		else contexts.push(assigned.has(index) ? 'assigned' : compared ? 'compared' : 'other');
	}

	return contexts;
}
