import type {Cells, Relation, Shape} from '../catalog/index.js';
import {type CallContext, type Connection, type ContextSource, type Engine, lookUp, runCall} from '../engine/index.js';
import {StaleRecordError, UsageError} from '../errors/index.js';
import {type Row, hasUnknownSourceTable, tableOidOf, reshape, valued} from '../record/index.js';
import {readRecords} from './arguments.js';
import {cellsBy, describeKey, isKnown} from './graph/draft.js';
import {namesOf} from './keys.js';
import {type Claim, Claims} from './overlap.js';
import {notUnique} from './sending/blame.js';

/** Reads the rows of records of one relation, in their order. */
async function rowsOf(
	engine: Engine,
	connection: Connection,
	relation: Relation,
	claims: readonly Claim[],
): Promise<Cells[]> {
	const {identifier, tableOid} = relation.facts;
	const keys = claims.map(({state}) =>
		cellsBy(identifier, state.shape.relation!, state.stored ?? valued(state.pending)),
	);
	const rows = new Map<number, Cells>();
	if (identifier.length === 0) throw new UsageError(`reload needs a primary key, and "${relation.name}" has none.`);
	if (
		keys.some(key => !isKnown(key) || key.includes(null)) ||
		claims.some(({state}) => hasUnknownSourceTable(state.stored))
	)
		throw new UsageError(
			`reload needs ${relation.name}.${namesOf(identifier)}, as it is in that table, in each record.`,
		);
	await lookUp(engine, connection, {relation, columns: identifier, keys}, (index, cells) => {
		const own = tableOid && tableOidOf(claims[index]!.state.stored);
		if (own !== undefined && own !== cells.at(-1)) return;
		if (rows.has(index)) throw notUnique(relation, identifier);
		rows.set(index, cells);
	});
	return claims.map(({position}, index) => {
		if (rows.has(index)) return rows.get(index)!;
		const error = new StaleRecordError(
			`The ${relation.name} with ${describeKey(identifier, keys[index]!)} does not exist, so nothing was reloaded.`,
		);
		throw Object.assign(error, {recordIndex: position});
	});
}

async function readAgain(context: CallContext, claims: readonly Claim[]): Promise<void> {
	const {catalog, engine, executor} = context;
	const groups = new Map<Relation, Claim[]>();
	for (const claim of claims) {
		const relation = catalog.find(claim.record.relation) ?? claim.record.relation;
		if (!groups.has(relation)) groups.set(relation, []);
		groups.get(relation)!.push(claim);
	}

	const found: (readonly [Row, Shape, Cells])[] = [];
	context.attempt.relations.push([...groups.keys()]);
	await context.withConnection(async connection => {
		for (const [relation, own] of groups)
			for (const [at, cells] of (await rowsOf(engine, connection, relation, own)).entries())
				found.push([own[at]!.record, relation.shape, cells]);
	});
	const states = found.map(([record, shape]) => reshape({...record.lenientState(), pending: undefined}, shape));
	for (const [record, shape, cells] of found) record.reset(shape, cells);
	// What was read may be the transaction's own work.
	executor.onRollback(() => {
		for (const [at, [record]] of found.entries()) if (states[at]!.stored) record.restore(states[at]!);
	});
}

/** Reads the rows of records again, all or none, once the writes of them that are under way have ended. */
export async function reload(session: ContextSource, given: readonly unknown[]): Promise<Row[]> {
	const context = session.context();
	const records = readRecords('reload', given, context.catalog.settings);
	const claims = new Claims(context.executor);
	try {
		claims.take(records, true);
		if (records.length > 0) await runCall(context, own => claims.whenFree(own, free => readAgain(free, claims.all)));
		return records;
	} finally {
		claims.end();
	}
}
