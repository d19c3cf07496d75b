// Process: units
import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import {
	JsonNumber,
	bigintCodec,
	doubleCodec,
	intCodec,
	integerCodec,
	numericCodec,
	realCodec,
	safeIntegerCodec,
	smallintCodec,
} from '../../source/types/index.js';
import {check, encodes, failure, mutated, outcome, refuses, stopsAt} from './helpers.js';

test('an integer reads from text or a number', t => {
	t.deepEqual(
		['0', '-0', '-2147483648', ' +7 ', 42].map(stored => intCodec.decode(stored)),
		[0, 0, -2_147_483_648, 7, 42],
	);
	stopsAt(t, intCodec, [
		['', 0],
		['-', 1],
		['12x', 2],
		['1.5', 1],
		['0x10', 1],
	]);
});

test('an integer takes numbers, bigints and well-formed strings within its range', t => {
	encodes(t, smallintCodec, [
		[32_767, 32_767],
		[-32_768n, -32_768],
		['+012', 12],
		[-0, 0],
	]);
	refuses(t, smallintCodec, [
		32_768,
		-32_769n,
		'32768',
		1.5,
		NaN,
		Infinity,
		'',
		' ',
		'1e3',
		'0x1',
		true,
		[1],
		undefined,
	]);
	refuses(t, integerCodec(0, 255), [-1, 256]);
	t.is(failure(t, () => intCodec.encode('abc')).message, 'expected an integer, got the string "abc"');
});

test('a bigint keeps every digit and refuses a number that may be rounded', t => {
	const codec = bigintCodec();
	check(t, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), value => assert.equal(codec.decode(codec.encode(value)), value));
	encodes(t, codec, [
		[5, '5'],
		[-0, '0'],
		['-007', '-7'],
	]);
	refuses(t, codec, [2n ** 63n, -(2n ** 63n) - 1n, 2 ** 53, '9223372036854775808', 0.5]);
	t.is(codec.decode('18446744073709551615'), 2n ** 64n - 1n);
	t.is(codec.decode(7), 7n);
	t.is(bigintCodec(0n, 2n ** 64n - 1n).encode('18446744073709551615'), '18446744073709551615');
});

test('a safe integer fails past 2^53', t => {
	t.is(safeIntegerCodec.decode('-9007199254740991'), Number.MIN_SAFE_INTEGER);
	t.regex(failure(t, () => safeIntegerCodec.decode('9007199254740992')).message, /2\^53/);
	refuses(t, safeIntegerCodec, [2 ** 53, 2n ** 53n + 1n]);
});

test('a float keeps NaN, the infinities and the negative zero', t => {
	encodes(t, doubleCodec, [
		[NaN, 'NaN'],
		[Infinity, 'Infinity'],
		['-inf', '-Infinity'],
		[-0, '-0'],
		['.5e1', 5],
		[2n ** 60n, 2 ** 60],
	]);
	check(t, fc.double(), value => assert.equal(doubleCodec.decode(String(doubleCodec.encode(value))), value));
	refuses(t, doubleCodec, ['', ' ', '0x10', '1,5', '1e400', '1e-400', 2n ** 53n + 1n, 10n ** 400n, false]);
	stopsAt(t, doubleCodec, [
		['', 0],
		['one', 0],
	]);
});

test('a real refuses what would become zero or infinity', t => {
	encodes(t, realCodec, [
		[3.402_823_5e38, 3.402_823_5e38],
		[1e-45, 1e-45],
		[0.1, 0.1],
	]);
	refuses(t, realCodec, [3.5e38, -1e39, 1e-46, '1e-50', 2n ** 24n + 1n]);
});

test('a numeric is written as plain digits', t => {
	encodes(t, numericCodec(), [
		['1.50', '1.50'],
		['+001.5', '1.5'],
		['-.5', '-0.5'],
		['5.', '5'],
		['-0.00', '0.00'],
		['1.5e3', '1500'],
		['15E-3', '0.015'],
		['0e999999999', '0'],
		[1e21, '1000000000000000000000'],
		[0.1, '0.1'],
		[10n ** 30n, `1${'0'.repeat(30)}`],
		[new JsonNumber('9007199254740993'), '9007199254740993'],
		[NaN, 'NaN'],
		['-inf', '-Infinity'],
	]);
	refuses(t, numericCodec(), ['', '.', 'e5', '1,5', '1e131072', '1e-16384', `1e${'9'.repeat(400)}`, true, {}]);
	refuses(t, numericCodec({special: false, unsigned: true}), [NaN, 'Infinity', '-0.1']);
	t.deepEqual(
		['0012.50', '000.5', 'NaN', '-1.0'].map(text => numericCodec().decode(text)),
		['12.50', '0.5', 'NaN', '-1.0'],
	);
});

test('a numeric is checked as the server will round it, but is sent unrounded', t => {
	const price = numericCodec({precision: 4, scale: 2});
	encodes(t, price, [
		['99.994999', '99.994999'],
		[1.5, '1.50'],
		['1.5000', '1.50'],
		[0, '0.00'],
		[NaN, 'NaN'],
	]);
	refuses(t, price, ['99.995', '-99.995', 100, Infinity]);
	t.is(price.unbounded!.encode('100.5'), '100.5');
	encodes(t, numericCodec({precision: 2, scale: -3}), [[99_499, '99499']]);
	refuses(t, numericCodec({precision: 2, scale: -3}), [99_500]);
	encodes(t, numericCodec({precision: 3, scale: 5}), [['0.009994', '0.009994']]);
	refuses(t, numericCodec({precision: 3, scale: 5}), ['0.009995', '0.01']);
});

test('a float reads the same by its short way as by the plain one', t => {
	// A space in front changes no value, and keeps the text off the short way.
	const value = (text: string) => outcome(() => doubleCodec.decode(text)).value;
	const printed = fc.double({min: 0}).map(String);
	const texts = fc.oneof(
		printed,
		printed.chain(mutated),
		fc.constantFrom('1e400', '1e-400', '1_000', '1n', '1.', '1\n'),
	);
	check(t, texts, text => assert.equal(value(text), value(` ${text}`)), 3000);
});

test('a decimal that is passed through as it is would be written the same from any spelling', t => {
	const outcome = (encode: () => unknown) => {
		try {
			return encode();
		} catch {
			return 'refused';
		}
	};

	fc.assert(
		fc.property(
			fc.integer({min: 1, max: 6}),
			fc.integer({min: -1, max: 4}),
			fc.stringMatching(/^\d{1,5}(\.\d{1,4})?$/),
			(precision, scale, text) => {
				const codec = numericCodec({precision, scale});
				t.is(
					outcome(() => codec.encode(text)),
					outcome(() => codec.encode(`+${text}`)),
				);
			},
		),
		{seed: 1, numRuns: 2000},
	);
});
