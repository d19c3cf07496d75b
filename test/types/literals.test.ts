// Process: units
import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import {readArray} from '../../source/types/nested/array-reader.js';
import {readComposite} from '../../source/types/nested/composite.js';
import {readHstore} from '../../source/types/nested/hstore.js';
import * as types from '../../source/types/index.js';
import {randomType} from './arbitraries.js';
import {check, mutated, outcome} from './helpers.js';

/** The same type, read by the plain path at every depth. */
function plain(codec: types.Codec): types.Codec {
	if (codec.kind === 'hstore') return {...codec, decode: stored => readHstore(stored as string)};
	if (codec.kind === 'array') {
		const element = plain(codec.element!);
		// The delimiter is private to the codec, but shows in what it writes.
		const delimiter = (codec.encode([null, null]) as string)[5]!;
		return {...codec, decode: stored => readArray(stored as string, element, delimiter)};
	}

	if (codec.kind !== 'composite') return codec;
	const fields = codec.fields!.map(field => ({...field, codec: plain(field.codec)}));
	return {...codec, decode: stored => readComposite(stored as string, fields, false)};
}

const cases = randomType(5).chain(({codec, samples}) =>
	samples.map(({value}) => ({codec, value, literal: String(codec.encode(value))})),
);

test('what is written is read back, by the fast path and the plain one', t => {
	check(
		t,
		cases,
		({codec, value, literal}) => {
			for (const reader of [codec, plain(codec)]) {
				assert.deepEqual(reader.decode(literal), value);
				assert.equal(String(codec.encode(reader.decode(literal))), literal);
			}
		},
		1000,
	);
});

test('a mutated literal is a value or a ValueError with a position, the same by both paths', t => {
	const mutations = cases.chain(({codec, literal}) =>
		fc.array(mutated(literal), {minLength: 20, maxLength: 20}).map(texts => ({codec, texts})),
	);
	check(t, mutations, ({codec, texts}) => {
		const slow = plain(codec);
		for (const text of texts) {
			const result = outcome(() => codec.decode(text));
			assert.deepEqual(
				result,
				outcome(() => slow.decode(text)),
			);
			if ('message' in result) assert.ok(result.position! >= 0 && result.position! <= text.length, result.message);
		}
	});
});

test('a long run of any one token neither hangs nor overflows the stack', t => {
	const text = types.textCodec();
	const codecs = [
		types.bigintCodec(),
		types.doubleCodec,
		types.numericCodec(),
		types.dateCodec(),
		types.timeCodec(),
		types.timestampCodec({zone: true}),
		types.intervalCodec,
		types.byteaCodec,
		types.jsonCodec({binary: true}),
		types.hstoreCodec,
		types.pointCodec,
		types.multirangeCodec(text),
		types.arrayCodec(types.compositeCodec([{name: 'a', codec: types.hstoreCodec}])),
	];
	for (const start of ['', '0.', '{"(', '"']) {
		for (const token of ['0', '1', ' ', '"', '\\', '{', '[', '(', 'a']) {
			const literal = `${start}${token.repeat(100_000)}1x`;
			for (const codec of codecs)
				t.notThrows(() => [outcome(() => codec.decode(literal)), outcome(() => codec.encode(literal))]);
		}
	}
});
