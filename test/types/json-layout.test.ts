// Process: units
import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import {LayoutReader} from '../../source/types/json/layout-reader.js';
import {readJsonExactly} from '../../source/types/json/reader.js';
import {awkwardText, check, mutated, outcome} from './helpers.js';

/** A reader that has seen each of these texts often, and the texts that it has since left to the plain path. */
function taught(...texts: string[]) {
	const missed: string[] = [];
	const reader = new LayoutReader(text => {
		missed.push(text);
		return readJsonExactly(text);
	});
	for (const text of texts) for (let count = 0; count < 64; count++) reader.read(text);
	missed.length = 0;
	return {reader, missed};
}

const key = fc.oneof(fc.constantFrom('a', 'b', '0', '7', '', '__proto__', 'constructor', 'toJSON'), awkwardText);
const usual = fc.constantFrom('1', '-2.50', '"x"', '"long enough for a view"', 'true', 'null');
const scalar = fc.oneof(
	usual,
	fc.stringMatching(/^-?\d{0,17}(\.\d{0,17})?$/),
	fc.constantFrom('-0', '-0.0', '1e3', '1.2.3', '--1', 'false', 'nul', 'truer', '[1]', '{}', '"\t"', '"\ud800"'),
	awkwardText.map(text => JSON.stringify(text)),
);

test('a layout gives what the plain reader gives, for any text', t => {
	const texts = fc
		.tuple(fc.array(fc.tuple(key, usual, scalar), {minLength: 1, maxLength: 4}), fc.constantFrom('', ' '))
		.chain(([members, space]) => {
			const [lesson, text] = [1, 2].map(
				which =>
					`{${members.map(member => `${JSON.stringify(member[0])}:${space}${member[which]}`).join(`,${space}`)}}`,
			);
			return fc.tuple(fc.constant(lesson), fc.oneof(fc.constant(text), mutated(text), mutated(lesson)));
		});
	let quick = 0;
	const holds = ([lesson, text]: [string, string]) => {
		const {reader, missed} = taught(lesson);
		const [actual, expected] = [outcome(() => reader.read(text)), outcome(() => readJsonExactly(text))];
		assert.deepEqual(actual, expected);
		assert.deepEqual(Object.keys(actual.value ?? {}), Object.keys(expected.value ?? {}));
		if (missed.length === 0) quick++;
	};

	check(t, texts, holds, 4000);
	t.true(quick > 200, `only ${quick} texts took the fast path`);
});

test('a layout reads each short decimal as the nearest double', t => {
	const {reader, missed} = taught('{"n": 1}');
	const decimal = fc.stringMatching(/^-?(0|[1-9]\d{0,5})\.\d{1,8}$/);
	check(t, decimal, digits => assert.deepEqual(reader.read(`{"n": ${digits}}`), {n: Number(digits)}), 5000);
	t.deepEqual(missed, []);
});

test('each read gives an object of its own', t => {
	const {reader, missed} = taught('{"a": 1, "__proto__": "x"}');
	const first = reader.read('{"a": 2, "__proto__": null}') as Record<string, unknown>;
	t.is(Object.getPrototypeOf(first), Object.prototype);
	first.more = true;
	t.is(JSON.stringify(reader.read('{"a": 3, "__proto__": "y"}')), '{"a":3,"__proto__":"y"}');
	t.deepEqual(missed, []);
});

test('a reader keeps its latest few layouts', t => {
	const texts = Array.from({length: 20}, (_, index) => `{"k${index}": 1}`);
	const {reader, missed} = taught(...texts);
	for (const text of texts) t.deepEqual(reader.read(text), JSON.parse(text));
	t.deepEqual(missed, texts.slice(0, 12));
});
