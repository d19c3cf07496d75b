// Process: units
import test from 'ava';
import {ByteWriter} from '../../source/postgres/protocol/byte-writer.js';

test('text is written however much room is left', t => {
	// The pages are never touched, so they take no memory.
	const bytes = new ByteWriter(2 ** 31 + 100);
	bytes.addCounted('é');
	t.deepEqual([...bytes.finish()], [0, 0, 0, 2, 0xc3, 0xa9]);
});
