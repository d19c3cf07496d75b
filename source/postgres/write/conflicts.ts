// Inserts that meet rows which are already there: ON CONFLICT where it can name the keys, and other ways where not.
import type {Cells, Key, Relation} from '../../catalog/index.js';
import {
	Ambiguous,
	type Computation,
	type Connection,
	type Insert,
	type Outcomes,
	type WritePlan,
	type Upsert,
} from '../../engine/index.js';
import {SerializationError, UsageError} from '../../errors/index.js';
import {cellsOf} from '../../record/index.js';
import {bound, concat, sql} from '../../sql/internal.js';
import {update} from './change.js';
import {conflictTarget, hidesExclusion} from './conflict-target.js';
import {Insertion} from './insert.js';
import {SkippingInsertion} from './skipping.js';

/** A plan that needs the server's own text for an index. */
function aimedAt(key: Key, {relation, rows}: Insert | Upsert, make: (target: string) => WritePlan): WritePlan {
	return {
		singleStatement: rows.length === 1,
		run: async (connection, rowByRow) =>
			make(await conflictTarget(connection, relation, key)).run(connection, rowByRow),
	};
}

export function insert(write: Insert): WritePlan {
	if (!write.ignore) return new Insertion(write, '', false);
	const {keys: plainKeys, indexes, definition} = write.relation.facts;
	const keys = write.on ?? [...plainKeys, ...indexes];
	const isDeferrable = keys.some(key => key.deferrable);
	// With no target, the clause would hide a conflict under an exclusion constraint too.
	if (!write.on && !isDeferrable && !definition.constraints.some(({excludes}) => excludes)) {
		const plan = new Insertion(write, 'ON CONFLICT DO NOTHING', true);
		if (!definition.mayHideExclusion) return plan;
		const run: WritePlan['run'] = async (connection, rowByRow) =>
			((await hidesExclusion(connection, write.relation)) ? new SkippingInsertion(write, keys, true) : plan).run(
				connection,
				rowByRow,
			);
		return {singleStatement: false, run};
	}

	if (isDeferrable || keys.length > 1) return new SkippingInsertion(write, keys);
	if (keys.length === 0) return new Insertion(write, '', false);
	return aimedAt(keys[0]!, write, target => new Insertion(write, `ON CONFLICT ${target} DO NOTHING`, true));
}

/** What an existing row gets besides its new values. With nothing to change, a column is set to itself, so that the row is returned. */
function upkeep({relation, on, overwrite, reset, merge}: Upsert, prefix: string): [column: string, sql: string][] {
	const {version} = relation.facts;
	if (version) return [[version.quoted, `${prefix}${version.quoted} + 1`]];
	const idle = [...on.columns, ...relation.columns].find(column => !column.generated && column.identity !== 'always');
	return idle && !merge && overwrite.length + reset.length === 0 ? [[idle.quoted, prefix + idle.quoted]] : [];
}

export function upsert(write: Upsert): WritePlan {
	const {on, overwrite, reset, rows} = write;
	if (on.deferrable) return updateOrInsert(write);
	const set = [
		...[...overwrite, ...reset].map(({quoted}) => `${quoted} = excluded.${quoted}`),
		...upkeep(write, write.merge ? `${write.relation.facts.quoted}.` : 't.').map(assignment => assignment.join(' = ')),
	];
	const merged = write.merge?.map(([{quoted}, compute]) =>
		concat(`${quoted} = `, compute(concat(`${write.relation.facts.quoted}.${quoted}`), concat(`excluded.${quoted}`))),
	);
	return aimedAt(on, write, target => {
		if (merged) {
			const all = sql.join([...merged, ...set.map(text => concat(text))]);
			return new Insertion(write, concat(`ON CONFLICT ${target} DO UPDATE SET `, all), false);
		}

		if (set.length > 0) return new Insertion(write, `ON CONFLICT ${target} DO UPDATE SET ${set.join(', ')}`, false);
		const plan = new Insertion(write, `ON CONFLICT ${target} DO NOTHING`, true);
		return {
			singleStatement: plan.singleStatement,
			run: async (connection, rowByRow) =>
				Array.from(await plan.run(connection, rowByRow), (outcome, index) => outcome ?? rows[index]),
		};
	});
}

function lostRace({name}: Relation): SerializationError {
	return new SerializationError(`Another transaction has added a row of "${name}" with the same key.`, {
		sqlState: '40001',
	});
}

/** ON CONFLICT refuses a deferrable key. So this updates the rows that are there, and inserts the others. */
function updateOrInsert(write: Upsert): WritePlan {
	const {relation, on, overwrite, reset, returning} = write;
	const {tableOid, definition} = relation.facts;
	if (on.columns.some(column => column.generated))
		throw new UsageError(`PostgreSQL cannot upsert on "${on.name}", a deferrable key with a generated column.`);
	const further = (prefix: string): [string, string][] => [
		...reset.map(({quoted}): [string, string] => [quoted, 'DEFAULT']),
		...upkeep(write, prefix),
	];
	const keyOf = (row: Cells): Cells => cellsOf(on.columns, row).map(cell => cell ?? null);
	const match = tableOid ? [...on.columns, tableOid] : on.columns;
	const change = (connection: Connection, some: readonly Cells[]): Promise<Outcomes> => {
		const rows = some.map(cells => ({
			cells,
			match: tableOid ? [...keyOf(cells), definition.tableOid!.own] : keyOf(cells),
		}));
		const computed = write.merge?.map(([column, compute]): Computation => {
			const cell = some[0]![column.index];
			const given =
				cell === undefined ? concat(`(${column.default ?? 'NULL'})`) : bound('', cell, `::${column.native.cast}`);
			return [column, compute(concat(column.quoted), given)];
		});
		const changes = {relation, returning, key: on.columns, match, columns: overwrite, rows, computed, unique: false};
		return update(changes, further).run(connection, false);
	};

	const store = async (connection: Connection, rows: readonly Cells[]): Promise<Outcomes> => {
		const outcomes = await change(connection, rows);
		const places = [...rows.keys()].filter(index => outcomes[index] === undefined);
		const fresh = {relation, returning, rows: places.map(index => rows[index]!)};
		const inserted = await new SkippingInsertion(fresh, [on]).run(connection, false);
		for (const [at, index] of places.entries()) outcomes[index] = inserted[at];
		if (places.every(index => outcomes[index])) return outcomes;
		// The key is another's of the batch too, or another transaction has just added it.
		if (rows.length > 1) throw new Ambiguous();
		const again = await change(connection, rows);
		if (!again[0] && !definition.triggered) throw lostRace(relation);
		return again;
	};

	return {
		singleStatement: false,
		async run(connection, rowByRow) {
			if (!rowByRow && !on.nullsEqual && !write.merge) return store(connection, write.rows);
			const outcomes: Outcomes = [];
			for (const row of write.rows) outcomes.push((await store(connection, [row]))[0]);
			return outcomes;
		},
	};
}
