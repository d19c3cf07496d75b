import type {Cells, Column, Shape} from '../../catalog/index.js';

type ObjectReader = (cells: Cells) => Record<string, unknown>;

const wholeReaders = new WeakMap<Shape, ObjectReader>();

/** Gives for the cells of these columns what `toObject` gives for their record, without making that. */
export function objectReader(shape: Shape, selected: readonly Column[]): ObjectReader {
	if (selected !== shape.relation?.columns) return readerOf(shape, selected);
	let reader = wholeReaders.get(shape);
	if (!reader) wholeReaders.set(shape, (reader = readerOf(shape, selected)));
	return reader;
}

function readerOf(shape: Shape, selected: readonly Column[]): ObjectReader {
	const columns = selected === shape.relation?.columns ? selected : selected.toSorted((a, b) => a.index - b.index);
	const places = columns.map((column, at) => (columns === selected ? at : selected.indexOf(column)));
	const names = columns.map(column => column.name);
	const decoders = columns.map(column => column.codec.decode);
	// A copy of this has all its properties at once, and `__proto__` as an ordinary one. What is parsed has them inline.
	const blank = JSON.parse(`{${names.map(name => `${JSON.stringify(name)}:null`).join()}}`) as Record<string, unknown>;
	return cells => {
		const object = {...blank};
		let at = 0;
		try {
			for (; at < names.length; at++) {
				const cell = cells[places[at]!];
				if (cell !== null) object[names[at]!] = decoders[at]!(cell!);
			}
		} catch (error) {
			throw shape.locate(error, columns[at]!.index);
		}

		return object;
	};
}
