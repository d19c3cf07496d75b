import type {Relation} from '../../catalog/index.js';
import {type Connection, plain} from '../../engine/index.js';

/** AUTO_INCREMENT moves by itself, so this is for MariaDB's sequences, whose SETVAL never goes back. */
export async function syncSequences(connection: Connection, {columns, facts}: Relation): Promise<void> {
	for (const column of columns) {
		const sequence = /^nextval\((.*)\)$/s.exec(column.default ?? '')?.[1];
		if (sequence === undefined) continue;
		const [edges] = (
			await connection.run(plain(`SELECT MIN(${column.quoted}), MAX(${column.quoted}) FROM ${facts.quoted}`))
		).rows;
		for (const edge of edges!.filter(own => own !== null))
			await connection.run({...plain(`SELECT SETVAL(${sequence}, ${BigInt(edge as string)})`), writes: true});
	}
}
