import type {Cells, Column, Relation} from '../../catalog/index.js';
import {type Connection, type Load, type Loader, StaleSchemaError} from '../../engine/index.js';
import {columnsSet, quotedNames} from '../../record/index.js';
import {addField, fieldWriterOf} from '../binary/fields.js';
import {ObjectRows} from '../binary/object-rows.js';
import {ByteWriter} from '../protocol/byte-writer.js';
import {CopyIn} from '../protocol/copy-in.js';
import {insertCounting} from './insert.js';

const specials = /[\\\t\n\r]/g;
const escapes: Record<string, string> = {
	'\\': '\\\\',
	'\t': String.raw`\t`,
	'\n': String.raw`\n`,
	'\r': String.raw`\r`,
};

const [tab, newline] = [0x09, 0x0a];

function copyText(columns: readonly Column[], rows: readonly Cells[], room: number): Buffer {
	const indexes = columns.map(column => column.index);
	const bytes = new ByteWriter(room);
	for (const row of rows) {
		for (const index of indexes) {
			const cell = row[index] as string | number | null;
			const text = cell === null ? String.raw`\N` : typeof cell === 'string' ? cell : String(cell);
			bytes.reserve(text, 1);
			if (!bytes.addPlain(text, 64)) {
				const escaped = cell === null ? text : text.replaceAll(specials, found => escapes[found]!);
				bytes.reserve(escaped, 1);
				bytes.add(escaped);
			}

			bytes.buffer[bytes.length++] = tab;
		}

		bytes.buffer[bytes.length - 1] = newline;
	}

	return bytes.finish();
}

const binaryHeader = Buffer.from('PGCOPY\n\u00FF\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const binaryTrailer = Buffer.from([0xff, 0xff]);

/** Gives `undefined` if a type has no binary form, or a cell has a spelling that only the server can judge. */
function copyBinary(columns: readonly Column[], rows: readonly Cells[], room: number): Buffer | undefined {
	const writers = columns.map(({native}) => fieldWriterOf(native));
	if (writers.includes(undefined)) return undefined;
	const indexes = columns.map(column => column.index);
	const bytes = new ByteWriter(room);
	for (const row of rows) {
		bytes.reserve('', 2);
		bytes.addInt16(indexes.length);
		for (let at = 0; at < indexes.length; at++)
			if (!addField(bytes, writers[at]!, row[indexes[at]!]!)) return undefined;
	}

	return bytes.finish();
}

/** A smaller copy would not make up for the round trip of the guard. */
const fewestBinary = 200;
const largestRowGuess = 2 ** 14;

interface CopyLoad extends Load {
	readonly text: string;
	readonly data: Buffer;
}

/** COPY where it means the same as INSERT would. It cannot ask for a default in some rows only, or write through a view. */
export class CopyLoader implements Loader {
	readonly #relation: Relation;
	readonly #isCopyable: boolean;
	/**
	 * Whether a COPY may take several batches, which are then no longer at hand. The server checks foreign keys and runs
	 * AFTER triggers when a COPY ends. It would keep all those until then, and its error would name no line.
	 */
	readonly #joins: boolean;
	/** Whether the server has shown that the columns still have the catalog's types, or that they have not. */
	#typesHold: boolean | undefined;
	#count = 0;
	/** The room to leave for a row, going by the last batch. */
	#rowSize: number;
	/** For objects like those of the last batch, if that was binary, and how many it has written. */
	#objects: ObjectRows | undefined;
	#direct = 0;
	/** The one that is being filled, and the one that is on its way. A batch has left by the time that the next is accepted. */
	readonly #buffers = [new ByteWriter(0), new ByteWriter(0)];

	constructor(relation: Relation, supported: boolean) {
		const {copyable, insertTriggered, checkedAtEnd} = relation.facts.definition;
		this.#relation = relation;
		this.#isCopyable = supported && copyable;
		this.#joins = !checkedAtEnd && !insertTriggered;
		this.#rowSize = 24 * relation.columns.length;
	}

	encode(rows: readonly Cells[]): Load {
		const relation = this.#relation;
		const {columns, uniform} = columnsSet(relation, rows);
		this.#count += rows.length;
		this.#objects = undefined;
		if (!this.#isCopyable || !uniform || columns.length === 0)
			return {run: connection => insertCounting(connection, relation, rows)};
		const room = rows.length * this.#rowSize;
		const asText = (): Load => this.#load(columns, copyText(columns, rows, room), rows.length, false);
		const data = this.#count >= fewestBinary && this.#typesHold !== false ? copyBinary(columns, rows, room) : undefined;
		if (!data) return asText();
		const {defaults, version} = relation.facts;
		if (this.#joins && defaults.length === 0 && !version) this.#objects = ObjectRows.of(relation.shape, columns);
		const binary = this.#load(columns, data, rows.length, true);
		const run = async (connection: Connection): Promise<number> => {
			// The bytes of an int4 would pass for a float4, so the first COPY in binary follows a guard, which locks the table.
			if (this.#typesHold === undefined) connection.unguarded = [relation];
			try {
				if (this.#typesHold !== false) return await binary.run(connection);
			} catch (error) {
				if (!(error instanceof StaleSchemaError)) throw error;
				this.#typesHold = false;
			}

			return asText().run(connection);
		};

		return {...binary, run};
	}

	add(row: unknown): number | undefined {
		const bytes = this.#buffers[0]!;
		if (!this.#typesHold || !this.#objects?.add(bytes, row)) return undefined;
		this.#direct++;
		return bytes.length;
	}

	take(): Load {
		const load = this.#load(this.#objects!.columns, this.#buffers[0]!.finish(), this.#direct, true);
		this.#buffers.reverse()[0]!.length = this.#direct = 0;
		return load;
	}

	#load(columns: readonly Column[], data: Buffer, count: number, isBinary: boolean): CopyLoad {
		const format = isBinary ? ' (FORMAT binary)' : '';
		const text = `COPY ${this.#relation.facts.quoted} (${quotedNames(columns).join(', ')}) FROM STDIN${format}`;
		const feed = isBinary
			? new CopyIn([binaryHeader, data], binaryTrailer, () => (this.#typesHold = true))
			: new CopyIn([data]);
		this.#rowSize = Math.min(Math.ceil((1.1 * data.length) / count), largestRowGuess);
		return {
			text,
			data,
			run: connection => connection.copy(text, feed).finally(() => feed.close()),
			extend: async next => this.#joins && next.text === text && feed.add(next.data),
		};
	}
}
