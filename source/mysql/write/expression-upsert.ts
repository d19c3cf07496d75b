import type {Cells} from '../../catalog/index.js';
import type {Connection, Outcomes, WritePlan, Upsert} from '../../engine/index.js';
import {UniqueViolationError, UsageError} from '../../errors/index.js';
import type {Planning} from '../server.js';
import {Insertion} from './insert.js';
import {findByExpression} from './read-back.js';
import {upsert} from './upsert.js';

/** ON DUPLICATE KEY cannot tell which index it has met, so each row is sought first, and then written by its key. */
export function upsertByExpression(planning: Planning, write: Upsert): WritePlan {
	const {relation, on, returning} = write;
	const {identifier, keys} = relation.facts;
	const key = keys.find(({columns}) => columns === identifier);
	if (!key || on.columns.some(column => column.generated)) {
		throw new UsageError(
			`On MySQL, an upsert on "${on.name}" needs a primary key in "${relation.name}", and no generated column in the index.`,
		);
	}

	const store = async (connection: Connection, row: Cells, mayRace: boolean): Promise<Outcomes> => {
		const found = await findByExpression(connection, relation, on, row, 'UPDATE');
		if (found) {
			const keyed = row.slice();
			for (const [at, {index}] of identifier.entries()) keyed[index] = found[at];
			return upsert(planning, {...write, on: key, rows: [keyed]}).run(connection, false);
		}

		const insertion = new Insertion(planning, {relation, returning, rows: [row], ignore: false, key: identifier});
		return insertion.run(connection, false).catch((error: unknown) => {
			// Under read committed, nothing locks the place of a row that is not there.
			if (!mayRace || !(error instanceof UniqueViolationError) || error.constraint !== on.name) throw error;
			return store(connection, row, false);
		});
	};

	return {
		singleStatement: false,
		async run(connection) {
			const outcomes: Outcomes = [];
			for (const row of write.rows) outcomes.push((await store(connection, row, true))[0]);
			return outcomes;
		},
	};
}
