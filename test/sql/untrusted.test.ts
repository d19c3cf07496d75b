// Process: units
import test from 'ava';
import fc from 'fast-check';
import {UsageError} from '../../source/errors/index.js';
import {type UntrustedNode, parseUntrusted} from '../../source/sql/internal.js';

function print(node: UntrustedNode): string {
	if (node.kind === 'term') return `"${node.column.replaceAll('"', '""')}" ${node.operator} $${node.parameter + 1}`;
	return `(${node.terms.map(print).join(` ${node.kind} `)})`;
}

test('and binds tighter than or, and keywords take any case', t => {
	t.is(
		print(parseUntrusted('a=$1 OR größe ILike $2 And("or""x" >= $1 or 名前 != $3)', 3)),
		'("a" = $1 or ("größe" ilike $2 and ("or""x" >= $1 or "名前" != $3)))',
	);
	t.deepEqual(parseUntrusted(' ((a<$1)) ', 1), {kind: 'term', column: 'a', operator: '<', parameter: 0, position: 3});
});

test('anything outside the grammar is refused with its position', t => {
	const cases = {
		'': 0,
		'a = 1': 4,
		"a = 'b'": 4,
		'a = b': 4,
		'a <> $1': 2,
		'a.b = $1': 1,
		'f(a) = $1': 1,
		'a = $0': 4,
		'a = $2': 4,
		'a = $1or b = $1': 4,
		'a = $1; b': 6,
		'a = $1 -- b': 7,
		'a = $1) or (b = $1': 6,
		'(a = $1': 7,
		'a = $1 and': 10,
		'not a = $1': 4,
		'and = $1': 0,
		'"" = $1': 0,
		'"a = $1': 0,
	};
	for (const [text, position] of Object.entries(cases)) {
		t.throws(() => parseUntrusted(text, 1), {name: 'UsageError', message: new RegExp(`position ${position}:`)}, text);
	}

	t.throws(() => parseUntrusted(['a = $1'], 1), {message: /expected a string/});
	t.throws(() => parseUntrusted('a = $2', 2), {message: /uses 1 of the 2 values/});
});

test('length, nesting and terms are allowed up to their limits', t => {
	const limits: [number, (size: number) => string, RegExp][] = [
		[2000, size => 'a = $1'.padEnd(size), /longer than 2000/],
		[16, size => `${'('.repeat(size)}a = $1${')'.repeat(size)}`, /more than 16 deep/],
		[64, size => Array.from({length: size}, () => 'a = $1').join(' or '), /more than 64 terms/],
	];
	for (const [limit, filter, message] of limits) {
		t.notThrows(() => parseUntrusted(filter(limit), 1));
		t.throws(() => parseUntrusted(filter(limit + 1), 1), {message});
	}
});

const {filter} = fc.letrec<{filter: string}>(tie => ({
	filter: fc.oneof(
		{maxDepth: 3},
		fc
			.tuple(
				fc.string({minLength: 1, maxLength: 4, unit: fc.constantFrom(...'a"\') $1é')}),
				fc.constantFrom('=', '!=', '<', '<=', '>', '>=', 'like', 'ilike'),
			)
			.map(([column, operator]) => `"${column.replaceAll('"', '""')}" ${operator} $1`),
		fc
			.tuple(fc.array(tie('filter'), {minLength: 2, maxLength: 3}), fc.constantFrom(' and ', ' or '))
			.map(([terms, joiner]) => `(${terms.join(joiner)})`),
	),
}));

test('every well-formed filter parses to itself', t => {
	const property = fc.property(filter, text => print(parseUntrusted(text, 1)) === text);
	t.notThrows(() => fc.assert(property, {seed: 1, numRuns: 1000}));
});

test('a damaged filter is refused, or parses with none of its text passed over', t => {
	const damage = fc.constantFrom(...'()"\';$\\\0=a ', '', '--', '/*', ' or ', '$2', ' or 1 = 1', '\uD800');
	const essence = (text: string) => text.replaceAll(/[()"\s]/g, '').toLowerCase();
	let accepted = 0;
	const property = fc.property(filter, fc.nat(), fc.nat(3), damage, (whole, at, removed, inserted) => {
		const cut = at % (whole.length + 1);
		const text = whole.slice(0, cut) + inserted + whole.slice(cut + removed);
		try {
			const printed = print(parseUntrusted(text, 1));
			accepted++;
			return essence(printed) === essence(text);
		} catch (error) {
			return error instanceof UsageError && /position \d+/.test(error.message);
		}
	});
	fc.assert(property, {seed: 1, numRuns: 5000});
	t.true(accepted > 100);
});
