import type {WireValue} from '../wire/parameters.js';
import {ByteWriter} from './byte-writer.js';
import type {RowReading} from './row-collector.js';

const bindTag = 0x42;
const describe = Buffer.from('D\0\0\0\u0006P\0');
const execute = Buffer.from('E\0\0\0\u0009\0\0\0\0\0');
const sync = Buffer.from('S\0\0\0\u0004');
/** What follows Bind, by whether the result is described and whether the exchange ends there. */
const endings = [[execute], [describe, execute], [execute, sync], [describe, execute, sync]].map(parts =>
	Buffer.concat(parts),
);

export interface Execution {
	readonly described?: boolean | undefined;
	/** Whether the flight ends after this statement. */
	readonly last?: boolean;
	readonly forms?: RowReading['forms'];
}

const asText: readonly never[] = [];

/**
 * The messages that run a statement through the unnamed portal, in one buffer. The driver makes a buffer for each, and
 * copies a large value twice. A Buffer is bound as binary. A column comes in binary if it has a form, and else as text.
 */
export function bindAndExecute(
	name: string,
	values: readonly WireValue[],
	{described = false, last = false, forms = asText}: Execution,
): Buffer {
	const ending = endings[Number(described) + 2 * Number(last)]!;
	let capacity = name.length + ending.length + 13 + values.length * 6 + forms.length * 2;
	for (const value of values) capacity += typeof value === 'string' ? ByteWriter.roomFor(value) : (value?.length ?? 0);
	const bytes = new ByteWriter(capacity);
	bytes.buffer[0] = bindTag;
	// The length comes last, and the portal's name is empty.
	bytes.buffer[5] = 0;
	bytes.length = 6;
	bytes.add(name);
	bytes.buffer[bytes.length++] = 0;
	bytes.addInt16(values.length);
	for (const value of values) bytes.addInt16(value === null || typeof value === 'string' ? 0 : 1);
	bytes.addInt16(values.length);
	for (const value of values) {
		if (value === null) bytes.addInt32(-1);
		else if (typeof value === 'string') bytes.addCounted(value);
		else bytes.addInt32(value.length).addBytes(value);
	}

	bytes.addInt16(forms.length);
	for (const form of forms) bytes.addInt16(form ? 1 : 0);
	bytes.setInt32(1, bytes.length - 1);
	return bytes.addBytes(ending).finish();
}
