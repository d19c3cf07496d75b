import type {ServerName} from '../servers/index.js';
import {mysqlClients, postgresClients} from './clients.js';
import type {Contest, Work} from './work.js';

/** Tables of ten columns, each with a unique key and a foreign key onto the one before. */
export function manyTables(count: number, first = 0): string {
	const table = (n: number) => `CREATE TABLE t${n} (
		id bigint PRIMARY KEY, parent_id bigint, code varchar(20) NOT NULL UNIQUE, name varchar(200), qty integer DEFAULT 0,
		price numeric(12, 2), weight double precision, active boolean, made_on date, made_at timestamp NULL
		${n > 0 ? `, FOREIGN KEY (parent_id) REFERENCES t${n - 1} (id)` : ''})`;
	return Array.from({length: count}, (_, index) => table(first + index)).join(';\n');
}

const digest = (tables: unknown) =>
	(tables as {name: string; columns: {name: string}[]}[])
		.map(
			({name, columns}) =>
				`${name} ${columns
					.map(column => column.name)
					.sort()
					.join()}`,
		)
		.sort();

const catalog =
	(server: ServerName) =>
	async (size: number): Promise<Contest> => {
		const {db, kysely, close} = await (server === 'postgres'
			? postgresClients(manyTables(size))
			: mysqlClients(server, manyTables(size)));
		if (db.dialect === 'postgres') await db.exec('ANALYZE');
		const contenders = {
			relvar: {run: () => db.refresh().then(() => db.relations()), digest},
			Kysely: {run: () => kysely.introspection.getTables(), digest},
		};
		return {contenders, close};
	};

export const catalogWorks: Work[] = [
	{title: 'Catalog of 1,000 tables', size: 1000, rounds: 15, against: 'Kysely', setUp: catalog('postgres')},
	{
		title: 'MariaDB: catalog of 1,000 tables',
		size: 1000,
		rounds: 5,
		against: 'Kysely',
		setUp: catalog('mariadb'),
	},
	{title: 'MySQL: catalog of 1,000 tables', size: 1000, rounds: 5, against: 'Kysely', setUp: catalog('mysql')},
];
