import type {Query, RecordValue, Session} from '../../source/index.js';
import type {Fixture} from '../helpers/engines.js';

export async function shop({db, serial, sent}: Fixture): Promise<Query> {
	await db.exec(`
		CREATE TABLE candy (id ${serial}, name varchar(20) NOT NULL UNIQUE, maker varchar(20), price decimal(8, 2));
		INSERT INTO candy (name, maker, price) VALUES
			('Gougat', 'acme', 1.50), ('Fizz', 'acme', 0.25), ('Brick', 'zed', 9.00), ('Mint', NULL, NULL)`);
	sent.length = 0;
	return db.from('candy');
}

export const ids = (query: Query) => query.orderBy('id').pluck('id');

export const column = (records: RecordValue[], name = 'id') => records.map(record => record.get(name));

export const range = (count: number, from = 1) => Array.from({length: count}, (_, index) => from + index);

const digits = `JSON_TABLE('[${range(10, 0)}]', '$[*]' COLUMNS (d int PATH '$'))`;

function numbersUpTo(count: number): string {
	const places = range(String(count - 1).length, 0);
	const sum = places.map(place => `p${place}.d * ${10 ** place}`).join(' + ');
	const tables = places.map(place => `${digits} AS p${place}`).join(', ');
	return `(SELECT 1 + ${sum} AS seq FROM ${tables} HAVING seq <= ${count} ORDER BY seq LIMIT ${count}) AS numbers`;
}

/** A table with the numbers from 1 to `count` in its column `seq`. */
export const series = ({pick}: Fixture, count: number) =>
	pick(`generate_series(1, ${count}) AS seq`, numbersUpTo(count));

export async function collect<T>(items: AsyncIterable<T>): Promise<T[]> {
	const all: T[] = [];
	for await (const item of items) all.push(item);
	return all;
}

/** The ids of every page in turn. */
export async function pagedIds(query: Query, size: number): Promise<unknown[]> {
	const all: unknown[] = [];
	let after: string | undefined;
	do {
		const page = await query.page({size, after});
		all.push(...column(page.records));
		after = page.next;
		if (all.length > 1000) throw new Error('The pages repeat.');
	} while (after);

	return all;
}

export const one = async (session: Session, text: string, ...values: unknown[]) =>
	(await session.query(text, ...values))[0].valueAt(0).val();
