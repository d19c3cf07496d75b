// Finds the relations that PostgreSQL would seek on the search path for a statement.
import {nameIn, tablesIn} from './table-references.js';
import {type Token, codeOf, words} from './tokenize.js';

/** What comes before the name of a relation where `tablesIn` does not look: a sequence, an index, a parent, or a command's object. */
const leaders = new RegExp(
	[
		'^(?:lock|copy|vacuum|analyze|cluster)',
		'^(?:grant|revoke) .* on',
		'^(?:alter|drop|reindex|refresh|comment on)(?: materialized)? (?:table|view|sequence|index)',
		'^(?:alter|comment on) (?:constraint|trigger|policy|rule) .* on',
		'^create statistics .* from',
		'(?:partition of|tach partition|inherit|inherits \\()',
	]
		.map(pattern => `${pattern}$`)
		.join('|'),
);
const fillers = words('if exists only concurrently full verbose analyze table sequence');
const relationCalls = words('nextval currval setval pg_get_serial_sequence');
const creating = /^create (?:\w+ ){0,3}?(?:table|view) /;
/** The words that begin SQL inside PL/pgSQL. */
const blockVerbs =
	words(`select perform insert update delete merge with truncate create alter drop lock grant revoke copy
	refresh comment`);

const lower = (code: readonly Token[]): string[] => code.map(({text}) => text.toLowerCase());

/** The bare names in the lists that follow those words, and in `nextval('name')` and `'name'::regclass`. */
function otherNamesIn(code: readonly Token[], isRowStatement: boolean): string[] {
	const all = lower(code);
	const names: string[] = [];
	for (const [at, {text}] of code.entries()) {
		const isName =
			relationCalls.has(all[at - 2] ?? '') ||
			all
				.slice(at + 1, at + 4)
				.join('')
				.startsWith('::regclass');
		const [name, more] = isName && text.startsWith("'") ? codeOf(text.slice(1, -1), 'postgres') : [];
		if (name && !more) names.push(nameIn(name, 'postgres'));
		if (isRowStatement || !leaders.test(at < 40 ? all.slice(0, at + 1).join(' ') : ` ${all[at - 1]!} ${all[at]!}`))
			continue;
		let next = at + 1;
		while (fillers.has(all[next] ?? '')) next++;
		for (; next < code.length; next += 2) {
			if (all[next + 1] === '.') next += 2;
			else names.push(nameIn(code[next]!, 'postgres'));
			if (all[next + 1] !== ',') break;
		}
	}

	return names;
}

/** The bare names of the relations that one statement uses, and of the one that it creates. */
function namesIn(given: string): {used: string[]; created: string | undefined} {
	const text = given.replaceAll(/\bu&("(?:[^"]|"")*")/gi, (_, quoted: string) => withoutEscapes(quoted));
	const code = codeOf(text, 'postgres');
	const head = `${lower(code.slice(0, 6)).join(' ')} `;
	if (head.startsWith('comment on column ') && code[6]?.text !== '.')
		return {used: code.slice(3, 4).map(token => nameIn(token, 'postgres')), created: undefined};
	const tables = head.startsWith('create statistics ') ? [] : tablesIn(text, 'postgres');
	const created = creating.test(head) ? tables.shift()?.name : undefined;
	// The new relation is already there for its own foreign keys, and for its own query if that is recursive.
	const isItself = (name: string, start: number): boolean =>
		name === created &&
		(head.includes(' recursive view ') || lower(code.filter(token => token.start < start)).at(-1) === 'references');
	const used = tables.flatMap(({name, schema, start}) => (schema === undefined && !isItself(name, start) ? name : []));
	return {used: [...used, ...otherNamesIn(code, /^(?:select|with|insert|update|delete) /.test(head))], created};
}

/** The quoted part of a `U&"…"` name, with its code points spelt out. */
const withoutEscapes = (quoted: string): string =>
	quoted.replaceAll(/\\(?:([\da-f]{4})|\+(0[\da-f]{5})|\\)/gi, (_, short?: string, long?: string) =>
		(short ?? long) ? String.fromCodePoint(Number.parseInt(short ?? long!, 16)).replace('"', '""') : '\\',
	);

/** The same for the body of a DO block, with the strings that it executes. What it creates first is the tenant's own. */
function namesInBlock(body: string): string[] {
	const names: string[] = [];
	const created = new Set<string | undefined>();
	const code = codeOf(body, 'postgres');
	for (let start = 0, end = 0; start < code.length; start = ++end) {
		while (end < code.length && code[end]!.text !== ';') end++;
		const part = code.slice(start, end);
		const all = lower(part);
		const depthAt = (at: number): number =>
			all.slice(0, at).reduce((sum, word) => sum + Number(word === '(') - Number(word === ')'), 0);
		const verb = all.findIndex((word, at) => blockVerbs.has(word) && depthAt(at) === 0);
		const textOf = (tokens: readonly Token[]): string =>
			tokens
				.map(({text}) => text)
				.join(' ')
				.replace(/^perform\b/i, 'SELECT');
		const executed = all.includes('execute') ? part.flatMap(({text}) => contentOf(text) ?? []) : [];
		for (const text of [
			textOf(part.slice(0, verb < 0 ? undefined : verb)),
			verb < 0 ? '' : textOf(part.slice(verb)),
			...executed,
		]) {
			const own = namesIn(text);
			names.push(...own.used.filter(name => !created.has(name)));
			created.add(own.created);
		}
	}

	return names;
}

/** What a string literal holds. */
function contentOf(literal: string): string | undefined {
	const [, , quoted, plain] = /^(?:(\$\w*\$)(.*)\1|'(.*)')$/s.exec(literal) ?? [];
	return quoted ?? plain?.replaceAll("''", "'");
}

/** `verb` is the statement's first word. */
export function bareNamesIn(text: string, verb: string | undefined): string[] {
	if (verb !== 'do') return namesIn(text).used;
	return codeOf(text, 'postgres').flatMap(token => namesInBlock(contentOf(token.text) ?? ''));
}
