// Process: units
import assert from 'node:assert/strict';
import {isUtf8} from 'node:buffer';
import test from 'ava';
import fc from 'fast-check';
import {PackedWriter, packedCell, unpack} from '../../source/record/cells/packed-rows.js';
import {decodeByLoop, textAt} from '../../source/types/utf8.js';
import {check} from './helpers.js';

const text = fc.oneof(
	fc.string({maxLength: 14}),
	fc.string({unit: 'binary', maxLength: 80, size: 'max'}),
	fc.tuple(fc.constantFrom('x', 'é', '漢', '🍬', '\uFEFF'), fc.nat(300)).map(([unit, count]) => unit.repeat(count)),
);
const edges = fc.constantFrom(
	0x41,
	0x80,
	0x8f,
	0x90,
	0x9f,
	0xa0,
	0xbf,
	0xc0,
	0xc1,
	0xc2,
	0xdf,
	0xe0,
	0xed,
	0xef,
	0xf0,
	0xf4,
	0xf5,
	0xff,
);
const damaged = fc
	.tuple(text, fc.array(edges, {maxLength: 4}), text)
	.map(parts => Buffer.concat(parts.map(part => Buffer.from(part))));

test('text from bytes is what Node makes of them, well-formed or not', t => {
	const holds = ([bytes, after]: [Buffer, number]) => {
		const whole = Buffer.concat([Buffer.from([0xf0]), bytes, Buffer.alloc(3, after)]);
		assert.equal(textAt(whole, 1, bytes.length), bytes.toString());
		assert.equal(decodeByLoop(whole, 1, bytes.length + 1), isUtf8(bytes) ? bytes.toString() : undefined);
	};

	check(
		t,
		fc.tuple(
			fc.oneof(
				text.map(own => Buffer.from(own)),
				damaged,
			),
			edges,
		),
		holds,
		5000,
	);
	check(
		t,
		fc.tuple(
			fc.array(edges, {maxLength: 4}).map(own => Buffer.from(own)),
			edges,
		),
		holds,
		10_000,
	);
});

test('a packed row gives back the cells that it was made of', t => {
	const writer = new PackedWriter();
	check(t, fc.array(fc.option(text), {minLength: 1, maxLength: 12}), cells => {
		const parts = cells.map(cell => Buffer.from(cell ?? ''));
		assert.ok(
			writer.begin(
				cells.length,
				parts.reduce((size, {length}) => size + length + 4, 0),
			),
		);
		for (const [index, part] of parts.entries()) writer.add(index, part, 0, cells[index] === null ? -1 : part.length);
		const packed = writer.finish();
		assert.deepEqual(unpack(packed, cells.length), cells);
		assert.equal(packedCell(packed, cells.length, cells.length - 1), cells.at(-1));
	});
	t.false(writer.begin(1, 2 ** 14));
});
