// Process: units
import test from 'ava';
import {
	arrayCodec,
	bigintCodec,
	byteaCodec,
	type Codec,
	compositeCodec,
	holdsJsonNull,
	hstoreCodec,
	intCodec,
	jsonCodec,
	jsonNull,
	literalOf,
	markJsonNull,
	multirangeCodec,
	otherCodec,
	Range,
	rangeCodec,
	textCodec,
	timestampCodec,
} from '../../source/types/index.js';
import {encodes, failure, refuses, stopsAt} from './helpers.js';

const text = textCodec();
const jsonb = jsonCodec({binary: true});
const integers = arrayCodec(intCodec);
const texts = arrayCodec(text);
const fieldsOf = (codecs: Record<string, Codec>) => Object.entries(codecs).map(([name, codec]) => ({name, codec}));
const part = compositeCodec(fieldsOf({name: textCodec({length: 3}), qty: intCodec}));

test('an array keeps NULL, the word NULL and the empty string apart', t => {
	const literal = String.raw`{NULL,"NULL","","a b","\"\\",é}`;
	t.deepEqual(texts.decode(literal), [null, 'NULL', '', 'a b', '"\\', 'é']);
	t.is(texts.encode(texts.decode(literal)), literal);
	t.deepEqual(texts.decode(String.raw` { a b , "c" , null, \NULL, d\  } `), ['a b', 'c', null, 'NULL', 'd ']);
	t.deepEqual(arrayCodec(byteaCodec).decode(String.raw`{"\\x005cff",NULL,"\\x"}`), [
		Buffer.from([0, 0x5c, 0xff]),
		null,
		Buffer.alloc(0),
	]);
});

test('an array has the delimiter of its element', t => {
	const boxes = arrayCodec(otherCodec, {delimiter: ';'});
	for (const literal of ['{(1,1),(0,0);"a;b"}', '{{a;b};{c;d}}']) t.is(boxes.encode(boxes.decode(literal)), literal);
});

test('an array remembers its bounds out of sight', t => {
	const array = integers.decode('[-1:0]={1,2}');
	t.deepEqual(Reflect.ownKeys(array), ['0', '1', 'length']);
	array.push(3);
	encodes(t, integers, [
		[array, '[-1:1]={1,2,3}'],
		[[...array], '{1,2,3}'],
		[integers.decode('[2][0:0]={{1},{2}}'), '[1:2][0:0]={{1},{2}}'],
	]);
	array.length = 0;
	t.is(integers.encode(array), '{}');
});

test('a new array of members that can be arrays has one dimension, and one that was read keeps its own', t => {
	const documents = arrayCodec(jsonb);
	encodes(t, documents, [
		[[[1, 2], [3]], '{"[1,2]",[3]}'],
		[documents.decode('{{1,[2]},{3,4}}'), '{{1,[2]},{3,4}}'],
	]);
	t.is(arrayCodec(integers).encode([[1], [], [2, 3]]), '{"{1}","{}","{2,3}"}');
});

test('an array refuses what the server has no shape for', t => {
	refuses(t, integers, [
		'{1}',
		new Set([1]),
		[[1], [2, 3]],
		[[1], 2],
		[1, [2]],
		[[1], null],
		[[]],
		[undefined],
		new Array(2),
		[[[[[[[1]]]]]]],
	]);
	t.is(integers.encode([[[[[[1]]]]]]), '{{{{{{1}}}}}}');
	const circular: unknown[] = [];
	circular.push(circular);
	refuses(t, integers, [circular]);
	refuses(t, arrayCodec(part), [circular]);
	stopsAt(t, integers, [
		['', 0],
		['{1', 2],
		['{1,}', 3],
		['{"1', 3],
		['{1}x', 3],
		['{{1},2}', 5],
		['{1,{2}}', 3],
		['{{1},{2,3}}', 9],
		['[1:3]={1}', 0],
		['[2:1]={}', 0],
		['{'.repeat(1e5), 6],
	]);
});

test('a composite keeps the empty string and NULL apart', t => {
	const codec = compositeCodec(fieldsOf({a: text, b: text, c: text}));
	const literal = '("x,""y"")","",)';
	t.deepEqual(codec.decode(literal), {a: 'x,"y")', b: '', c: null});
	encodes(t, codec, [
		[codec.decode(literal), literal],
		[{b: 'b'}, '(,b,)'],
		[['a', null, '\\'], '(a,,"\\\\")'],
	]);
	t.deepEqual(codec.decode(' ( a,b"c,"\\),\\") '), {a: ' a', b: 'bc,)', c: '"'});
	refuses(t, codec, [['a'], '(a,b,c)', new Map(), new Date()]);
	t.regex(failure(t, () => part.encode({qyt: 1})).message, /Did you mean "qty"/);
	stopsAt(t, codec, [
		['a', 0],
		['(a,b)', 4],
		['(a,b,c,d)', 6],
		['(a,b,"c)', 8],
	]);
});

test('composites of no field and of one work, and so do tuples', t => {
	t.deepEqual(compositeCodec([]).decode('()'), {});
	t.is(compositeCodec([]).encode({}), '()');
	t.deepEqual(compositeCodec(fieldsOf({a: text})).decode('()'), {a: null});
	const pairs = arrayCodec(compositeCodec(fieldsOf({f1: intCodec, f2: text}), {tuple: true}));
	t.deepEqual(pairs.decode('{"(1,a)",NULL}'), [[1, 'a'], null]);
	t.is(pairs.encode([[1, 'a']]), '{"(1,a)"}');
});

test('in an array, composites by position are not taken for a dimension', t => {
	encodes(t, arrayCodec(part), [
		[[['a', 1]], '{"(a,1)"}'],
		[[[{qty: 1}, null]], '{{"(,1)",NULL}}'],
	]);
});

test('names that objects inherit are ordinary fields and keys', t => {
	const codec = compositeCodec(['__proto__', 'constructor'].map(name => ({name, codec: hstoreCodec})));
	const literal = '("""__proto__""=>""a""",)';
	for (const form of [literal, ` ${literal}`]) {
		t.is(JSON.stringify(codec.decode(form)), '{"__proto__":{"__proto__":"a"},"constructor":null}');
		t.is(codec.encode(codec.decode(form)), literal);
	}

	t.is(codec.encode({}), '(,)');
});

test('an error has the path of the member, and its position in the whole literal', t => {
	const order = compositeCodec(fieldsOf({parts: arrayCodec(part)}));
	t.is(
		failure(t, () => order.encode({parts: [{}, null, {qty: 'x'}]})).message,
		'parts[2].qty: expected an integer, got the string "x"',
	);
	t.is(failure(t, () => integers.encode([[1], [1.5]])).path, '[1][0]');
	const literal = String.raw`("{NULL,""(\\""a b\\"",12x)""}")`;
	t.like(
		failure(t, () => order.decode(literal)),
		{path: 'parts[1].qty', position: literal.indexOf('x')},
	);
});

test('JSON null stays apart from SQL NULL in a container that was read', t => {
	const documents = arrayCodec(jsonb);
	const array = documents.decode('{"null",NULL}');
	t.deepEqual(array, [null, null]);
	t.deepEqual([holdsJsonNull(array, 0), holdsJsonNull(array, 1)], [true, false]);
	encodes(t, documents, [
		[array, '{"null",NULL}'],
		[[null, jsonNull], '{NULL,"null"}'],
		[documents.decode('{{NULL},{"null"}}'), '{{NULL},{"null"}}'],
	]);
	markJsonNull(array, 0, false);
	markJsonNull(array, 1, true);
	t.is(documents.encode(array), '{NULL,"null"}');
	const pair = compositeCodec(fieldsOf({a: jsonb, b: jsonb}));
	t.is(pair.encode(pair.decode('(,null)')), '(,null)');
});

test('a member that stands for a value is unwrapped', t => {
	const wrap = (value: unknown) => ({[literalOf]: () => value});
	t.is(arrayCodec(part).encode([wrap({qty: wrap(1)}), wrap(null)]), '{"(,1)",NULL}');
	t.is(integers.encode([wrap([1]), [wrap(2)]]), '{{1},{2}}');
	t.is(hstoreCodec.encode({a: wrap('b')}), '"a"=>"b"');
	t.is(multirangeCodec(intCodec).encode([wrap({lower: wrap(1)})]), '{[1,)}');
});

test('containers pass `unbounded` through', t => {
	t.is(arrayCodec(part).unbounded!.encode([{name: 'long'}]), '{"(long,)"}');
	t.is(multirangeCodec(textCodec({length: 1})).unbounded!.encode([{lower: 'ab'}]), '{[ab,)}');
	t.is(integers.unbounded, undefined);
});

test('a codec that replaces `decode` is obeyed inside a container', t => {
	t.deepEqual(arrayCodec({...part, decode: String}).decode('{"(a,1)"}'), ['(a,1)']);
});

test('an hstore keeps awkward values', t => {
	const value = {quote: '"', backslash: '\\', none: null, word: 'NULL', break: '\n', '': ''};
	t.deepEqual(hstoreCodec.decode(hstoreCodec.encode(value)), value);
	t.deepEqual(hstoreCodec.decode(' k=>v, a\\ b => null ,"c"=>"NULL"'), {k: 'v', 'a b': null, c: 'NULL'});
	encodes(t, hstoreCodec, [
		[new Map([['a', null]]), '"a"=>NULL'],
		[{a: undefined}, ''],
	]);
	refuses(t, hstoreCodec, [{a: 1}, {a: '\0'}, {'\0': ''}, new Map([[1, 'a']]), [], 'a=>b']);
	stopsAt(t, hstoreCodec, [
		['a', 1],
		['a=>', 3],
		['=>b', 0],
		['a=>b c=>d', 5],
		['"a"=>"b', 7],
		['a=>b\\', 5],
	]);
});

test('a range with no bound, with an infinite bound and with nothing in it are three values', t => {
	const codec = rangeCodec(timestampCodec({zone: true}));
	t.is(codec.name, 'tstzrange');
	for (const literal of ['["2024-01-01 00:00:00+00",)', '["2024-01-01 00:00:00+00",infinity)', 'empty', '(,)'])
		t.is(codec.encode(codec.decode(literal)), literal);
});

test('a range takes plain objects, and what its own JSON holds', t => {
	const codec = rangeCodec(bigintCodec());
	t.deepEqual(codec.decode('(1,5]'), new Range({lower: 1n, upper: 5n, lowerInclusive: false, upperInclusive: true}));
	encodes(t, codec, [
		[{lower: 1, upper: 5}, '[1,5)'],
		[{upper: 5}, '(,5)'],
		[JSON.parse(JSON.stringify(codec.decode('(1,5]'))), '(1,5]'],
	]);
	refuses(t, codec, [{}, {from: 1}, {lower: 1, empty: true}, {lower: 1, lowerInclusive: 'no'}, [1, 5], '[1,5)']);
	t.is(failure(t, () => codec.encode({upper: 'x'})).path, 'upper');
	t.is(rangeCodec(text).encode({lower: '', upper: ']'}), '["","]")');
	stopsAt(t, codec, [
		['1,5', 0],
		['[1)', 2],
		['[1,2,3)', 4],
		['[1,x)', 3],
		['emptyx', 5],
	]);
});

test('a multirange is an array of ranges', t => {
	const codec = multirangeCodec(intCodec);
	t.deepEqual(codec.decode('{ [1,2) , [5,) }'), [new Range({lower: 1, upper: 2}), new Range({lower: 5})]);
	t.deepEqual(codec.decode('{}'), []);
	t.is(failure(t, () => codec.encode([{lower: 1}, {lower: 'x'}])).path, '[1].lower');
	refuses(t, codec, [[null], new Array(1), new Range({lower: 1})]);
	stopsAt(t, codec, [
		['{', 1],
		['{[1,2),}', 7],
		['{[1,2)[3,4)}', 6],
	]);
});
