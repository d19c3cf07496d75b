// Process: units
import test from 'ava';
import fc from 'fast-check';
import {packedCell, packer, unpack} from '../../source/record/cells/packed-rows.js';

test('a packed row gives back the cells that it was made of', t => {
	const cell = fc.option(
		fc.oneof(
			fc.string({unit: 'binary'}),
			fc.integer({min: 250, max: 258}).map(length => 'x'.repeat(length)),
		),
	);
	fc.assert(
		fc.property(fc.array(cell, {minLength: 1, maxLength: 12}), cells => {
			const packed = packer(cells.length)(cells);
			if (typeof packed !== 'string') return void t.true(packed === cells && cells.some(text => text?.length > 254));
			t.deepEqual(unpack(packed, cells.length), cells);
			t.deepEqual(
				cells.map((_, index) => packedCell(packed, cells.length, index)),
				cells,
			);
		}),
		{seed: 1, numRuns: 300},
	);
});
