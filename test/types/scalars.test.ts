// Process: units
import test from 'ava';
import {
	booleanCodec,
	byteaCodec,
	customCodec,
	enumCodec,
	otherCodec,
	pointCodec,
	textCodec,
	uuidCodec,
} from '../../source/types/index.js';
import {encodes, failure, refuses, stopsAt} from './helpers.js';

test('a boolean takes the words of a form', t => {
	for (const word of [true, 'true', 'T', '1', 'Yes', 'on']) t.is(booleanCodec.encode(word), 't');
	for (const word of [false, 'FALSE', 'f', '0', 'no', 'off']) t.is(booleanCodec.encode(word), 'f');
	refuses(t, booleanCodec, ['', 'maybe', 'constructor', 1, 0]);
	t.deepEqual(
		['t', 'f', ' true'].map(text => booleanCodec.decode(text)),
		[true, false, true],
	);
	stopsAt(t, booleanCodec, [['2', 0]]);
});

test('text is measured in code points and in bytes', t => {
	encodes(t, textCodec({length: 2}), [
		['😀😀', '😀😀'],
		['', ''],
	]);
	refuses(t, textCodec({length: 2}), ['abc', 'ab ', '😀😀a']);
	encodes(t, textCodec({bytes: 4}), [
		['😀', '😀'],
		['éé', 'éé'],
	]);
	refuses(t, textCodec({bytes: 4}), ['ééa']);
	t.is(textCodec({length: 1, nul: true}).unbounded!.encode('a\0b'), 'a\0b');
});

test('text refuses what would not come back', t => {
	for (const codec of [textCodec(), otherCodec])
		refuses(t, codec, ['a\0', '\uD83D', 'a\uDE00', 1, {}, Buffer.from('a')]);
	refuses(t, textCodec({nul: true}), ['\uD83D']);
	t.is(textCodec().decode(Buffer.from('é')), 'é');
	failure(t, () => textCodec().decode(Buffer.from([0xff])));
});

test('a UUID is written in its canonical form', t => {
	const uuid = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
	for (const form of [uuid, uuid.toUpperCase(), `{${uuid}}`, uuid.replaceAll('-', '')])
		t.is(uuidCodec.encode(form), uuid);
	refuses(t, uuidCodec, ['', uuid.slice(1), `${uuid}\n`, `{${uuid}`, uuid.replace('a', 'g'), 1]);
});

test('an enum suggests the nearest label, and reads one that it does not know', t => {
	const codec = enumCodec(['happy', 'so so']);
	t.is(codec.encode('so so'), 'so so');
	t.is(codec.decode('new'), 'new');
	t.regex(failure(t, () => codec.encode('hapy')).message, /Did you mean "happy"\?$/);
	refuses(t, codec, ['Happy', 0]);
});

test('bytea reads both forms', t => {
	const bytes = Buffer.from([0, 0x5c, 0xff, 0x61]);
	for (const text of ['\\x005cff61', '\\x00 5C\nFF 61', '\\000\\\\\\377a']) t.deepEqual(byteaCodec.decode(text), bytes);
	for (const text of ['\\x', '']) t.is(byteaCodec.decode(text).length, 0);
	t.is(byteaCodec.encode(new Uint8Array([1, 2, 3]).subarray(1)), '\\x0203');
	refuses(t, byteaCodec, ['abc', [1], new Uint16Array(1)]);
	stopsAt(t, byteaCodec, [
		['\\x0', 2],
		['\\x00zz', 4],
		['\\xİİ', 2],
		['a\\9', 2],
		['\\400', 1],
	]);
});

test('a point keeps its floats', t => {
	t.deepEqual(pointCodec.decode('(-0,1e+300)'), {x: -0, y: 1e300});
	t.deepEqual(pointCodec.decode(' 1 , NaN '), {x: 1, y: NaN});
	t.is(pointCodec.encode({x: -0, y: -Infinity}), '(-0,-Infinity)');
	refuses(t, pointCodec, [{x: 1}, {x: 1, y: 2, z: 3}, [1, 2]]);
	stopsAt(t, pointCodec, [
		['(1,x)', 3],
		['(1,2', 4],
		['(1)', 2],
	]);
});

test('what a custom codec throws becomes the cause of a ValueError', t => {
	const cause = new Error('no');
	const fail = () => {
		throw cause;
	};

	t.is(failure(t, () => customCodec({decode: fail, encode: fail}).decode('a')).cause, cause);
	t.is(failure(t, () => customCodec({decode: fail, encode: fail}).encode('a')).cause, cause);
	const path = customCodec({decode: text => text.split('.'), encode: parts => parts.join('.')});
	t.is(path.encode(path.decode('a.b')), 'a.b');
	refuses(t, customCodec({decode: Number, encode: value => value as never}), [1]);
});
