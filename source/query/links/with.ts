import type {Cells, Column, Relation} from '../../catalog/index.js';
import {type Result, type Statement, numbered} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {type ObjectReader, type Row, objectReader, recordOf} from '../../record/index.js';
import {type Fragment, concat, render} from '../../sql/internal.js';
import type {Select} from '../select.js';
import {byName} from './correlated.js';
import {LinksLayout, type Placement, SelectList} from './layout.js';
import type {Loading} from './loading.js';
import type {Tree} from './tree.js';

/** What the links add to a statement, whatever its filters are. */
interface LinksPlan {
	readonly selectList: SelectList;
	readonly layout: LinksLayout;
	readonly beside: {readonly items: Fragment; readonly joins: Fragment} | undefined;
	/** How many items follow the query's own. */
	readonly width: number;
	readonly reads: readonly (Column | undefined)[];
}

function planOf(select: Select, size: Placement['size'], brings: Placement['brings']): LinksPlan {
	const {relation, columns, context, tree} = select;
	const selectList = new SelectList(context.engine);
	const place = {owner: byName(relation), columns: columns!, size, repeats: false, brings, level: 0};
	const layout = new LinksLayout(selectList, place, tree);
	const items = [...layout.items];
	const reads = [...select.reads!, ...layout.reads];
	selectList.typeProbe(items, reads);
	const beside = items.length > 0 ? {items: numbered(items), joins: concat(...selectList.joins)} : undefined;
	return {selectList, layout, beside, width: items.length, reads};
}

const keptPlans = new WeakMap<Tree, Map<string, LinksPlan>>();

/** The plan for whole rows with a tree that is kept. It has no values, so its SQL is kept as text. */
function keptPlanOf(select: Select, size: Placement['size'], brings: Placement['brings']): LinksPlan {
	let plans = keptPlans.get(select.tree);
	if (!plans) keptPlans.set(select.tree, (plans = new Map<string, LinksPlan>()));
	let plan = plans.get(size + brings);
	if (!plan) {
		const {beside, ...rest} = planOf(select, size, brings);
		const flat = (fragment: Fragment): Fragment =>
			concat(render(fragment, {dialect: rest.selectList.engine.dialect}).text);
		plan = {...rest, beside: beside && {items: flat(beside.items), joins: flat(beside.joins)}};
		plans.set(size + brings, plan);
	}

	return plan;
}

/** Reads the records of a query with the links that it loads. It keeps nothing of one call. */
export class LinkedQuery {
	readonly #relation: Relation;
	readonly #columns: readonly Column[];
	readonly #plan: LinksPlan;

	private constructor(relation: Relation, columns: readonly Column[], plan: LinksPlan) {
		this.#relation = relation;
		this.#columns = columns;
		this.#plan = plan;
	}

	/** Without `bringsRows`, linked rows are loaded by their keys, even if the query is bounded. */
	static of(select: Select, bringsRows: boolean): {linked: LinkedQuery; statement: Statement} {
		const {relation, columns, state, tree} = select;
		if (!columns) throw new UsageError('with needs records of the relation, so its query can select only columns.');
		const isGrouped = (state.distinct ?? state.groupBy ?? state.having) !== undefined;
		const absent = isGrouped && tree.nodes.flatMap(({link}) => link.columns).find(column => !columns.includes(column));
		if (absent)
			throw new UsageError(
				`After distinct or groupBy, a link needs ${relation.name}.${absent.name}, which was not selected.`,
			);
		const limit = state.single ? 1 : state.limit?.count;
		const size = limit === undefined ? 'many' : limit > 1 ? 'few' : 'one';
		// After a wait for a lock, only a later statement sees what its holder has done.
		const brings = isGrouped || state.lock ? 'nothing' : bringsRows && size !== 'many' ? 'rows' : 'numbers';
		const keeps = tree.kept && !isGrouped && columns === relation.columns;
		const plan = (keeps ? keptPlanOf : planOf)(select, size, brings);
		const {beside, reads, selectList} = plan;
		const statement = select.statementOf(select.fragment(undefined, beside), {reads, described: selectList.described});
		return {linked: new LinkedQuery(relation, columns, plan), statement};
	}

	/** Whether one row of the result holds all that its record needs. */
	get isWhole(): boolean {
		const {defers, described} = this.#plan.selectList;
		return !defers && !described;
	}

	/** The record of one row, with what came along. */
	record(cells: Cells, loading: Loading): Row {
		const {width, layout} = this.#plan;
		const at = cells.length - width;
		const record = recordOf(this.#relation, this.#columns, width > 0 ? cells.slice(0, at) : cells);
		layout.read(record, cells, at, loading);
		return record;
	}

	/** Makes of a row that `isWhole` what `toObject({links: true})` would make of its record. */
	objectReader(): ObjectReader {
		const {width, layout, reads} = this.#plan;
		return objectReader(this.#relation.shape, this.#columns, layout.properties(reads.length - width));
	}

	read({rows, fields}: Result, loading: Loading): Row[] {
		loading.fields = fields;
		return rows.map(cells => this.record(cells, loading));
	}
}
