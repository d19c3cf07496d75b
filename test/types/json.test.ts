// Process: units
import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import {Interval, JsonNumber, Range, Timestamp, jsonCodec, jsonNull, toJsonValue} from '../../source/types/index.js';
import {nestingLimit, readJsonExactly} from '../../source/types/json/reader.js';
import {writeJsonExactly} from '../../source/types/json/writer.js';
import {checkText} from '../../source/types/scalars/text.js';
import {awkwardText, check, encodes, failure, mutated, outcome, refuses, stopsAt} from './helpers.js';

const json = jsonCodec({binary: false});
const jsonb = jsonCodec({binary: true});
const nested = (depth: number) => '['.repeat(depth) + ']'.repeat(depth);

test('a number that a double would change keeps its digits', t => {
	for (const digits of [
		'9007199254740993',
		'1152921504606846976',
		'-0.10000000000000000001',
		'1e400',
		'1E-400',
		'4e-324',
	]) {
		t.deepEqual(json.decode(`{"a": ${digits}}`), {a: new JsonNumber(digits)});
		t.is(json.encode(json.decode(`[${digits}]`)), `[${digits}]`);
	}

	for (const digits of [
		'9007199254740992',
		'0.30000000000000004',
		'1.5000000000000000000',
		`1${'0'.repeat(300)}`,
		'0e999',
		'-0',
	])
		t.is(json.decode(digits), Number(digits));
	t.is(json.decode('"9007199254740993"'), '9007199254740993');
	for (const digits of ['', '01', '1.', 'NaN', '1,"a":2', 5]) failure(t, () => new JsonNumber(digits as string));
});

test('every JavaScript value is written as the JSON value of its kind', t => {
	encodes(t, json, [
		['7', '"7"'],
		[[4, 5], '[4,5]'],
		[jsonNull, 'null'],
		[-0, '-0'],
		['\0', '"\\u0000"'],
		[
			{a: undefined, b: 2n ** 64n, c: jsonNull, d: new Date(0)},
			'{"b":18446744073709551616,"c":null,"d":"1970-01-01T00:00:00.000Z"}',
		],
		[
			new (class {
				a = 1;
			})(),
			'{"a":1}',
		],
	]);
	t.true(Object.isFrozen(jsonNull));
});

test('what JSON.stringify would lose is refused with its path', t => {
	for (const lost of [
		NaN,
		-Infinity,
		new Map(),
		new Set(),
		/a/,
		() => 1,
		Symbol('a'),
		undefined,
		new Date(NaN),
		new Uint8Array(1),
		'\0',
		'\uD800',
	]) {
		t.is(failure(t, () => jsonb.encode({z: {}, a: [0, {b: [lost]}]})).path, 'a[1].b[0]');
	}

	refuses(t, jsonb, [{'\0': 1}, new Array(1), undefined]);
	const circular = {a: [] as unknown[]};
	circular.a.push(circular);
	t.is(failure(t, () => json.encode(circular)).message, 'a[0]: the value is circular: it holds itself');
	t.is(json.encode(Array(2).fill({})), '[{},{}]');
});

test('__proto__ is an ordinary key', t => {
	for (const text of ['{"__proto__":{"a":1},"constructor":2}', '{"__proto__":{"a":1e999},"toJSON":2}']) {
		const value = json.decode(text);
		t.is(Object.getPrototypeOf(value), Object.prototype);
		t.is(json.encode(value), text);
		t.true(Object.hasOwn(toJsonValue(value) as object, '__proto__'));
	}
});

test('nesting is refused past the limit', t => {
	t.is(json.encode(json.decode(nested(nestingLimit))), nested(nestingLimit));
	stopsAt(t, json, [
		[nested(nestingLimit + 1), nestingLimit],
		['['.repeat(1e6), nestingLimit],
	]);
	refuses(t, json, [JSON.parse(nested(nestingLimit + 1))]);
});

test('bad JSON has a position', t => {
	stopsAt(t, json, [
		['', 0],
		['[1,]', 3],
		['{"a" 1}', 5],
		['"a\\x"', 2],
		['"a', 2],
		['01', 1],
		['nul', 0],
	]);
});

test('the fast reading equals the plain one', t => {
	const number = fc.stringMatching(/^-?[1-9]\d{0,19}(\.\d{1,12})?([eE][+-]?[1-4]\d{0,2})?$/);
	const member = fc.oneof(
		number,
		fc.json({maxDepth: 2}),
		fc.oneof(awkwardText, number).map(text => JSON.stringify(text)),
	);
	const texts = fc.oneof(
		member,
		fc.array(member, {maxLength: 3}).map(members => `[${members.join()}]`),
	);
	check(
		t,
		texts.chain(text => fc.oneof(fc.constant(text), mutated(text))),
		text => {
			const plain = outcome(() => readJsonExactly(text));
			assert.deepEqual(
				outcome(() => json.decode(text)),
				plain,
			);
			if ('message' in plain) assert.throws(() => JSON.parse(text));
			else JSON.parse(text);
		},
		4000,
	);
});

test('the fast writing equals the plain one', t => {
	const values = fc.oneof(
		fc.jsonValue({stringUnit: 'binary'}),
		fc.anything({withBigInt: true, withDate: true, withMap: true, withNullPrototype: true, maxDepth: 2}),
	);
	check(
		t,
		values,
		value =>
			assert.deepEqual(
				outcome(() => jsonb.encode(value)),
				outcome(() => writeJsonExactly(value, checkText)),
			),
		2000,
	);
});

test('toJsonValue gives a copy that JSON.stringify takes', t => {
	const value = {
		list: [1n, NaN, -Infinity, null, jsonNull, new JsonNumber('1e999')],
		at: new Timestamp('infinity'),
		span: new Interval({days: 1}),
		range: new Range({lower: 1n}),
		bytes: Buffer.from([1]),
	};
	t.deepEqual(toJsonValue(value), {
		list: ['1', 'NaN', '-Infinity', null, null, '1e999'],
		at: 'infinity',
		span: 'P1D',
		range: {lower: '1', upper: null, lowerInclusive: true, upperInclusive: false, empty: false},
		bytes: Buffer.from([1]),
	});
});
