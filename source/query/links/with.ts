import {type Result, type Statement, numbered} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {type Row, recordOf} from '../../record/index.js';
import {concat} from '../../sql/internal.js';
import type {Select} from '../select.js';
import {byName} from './correlated.js';
import {LinksLayout, Sheet} from './layout.js';
import type {Loading} from './loading.js';

/** A query with the links that it loads. */
export class LinkedQuery {
	readonly statement: Statement;
	readonly #select: Select;
	readonly #layout: LinksLayout;
	/** How many items follow the query's own. */
	readonly #width: number;

	/** Without `bringsRows`, linked rows are loaded by their keys, even if the query is bounded. */
	constructor(select: Select, bringsRows: boolean) {
		const {relation, columns, state, executor, tree} = select;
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
		const sheet = new Sheet(executor.engine);
		this.#select = select;
		this.#layout = new LinksLayout(
			sheet,
			{owner: byName(relation), columns, size, repeats: false, brings, level: 0},
			tree,
		);
		const items = [...this.#layout.items];
		const reads = [...select.reads!, ...this.#layout.reads];
		sheet.witness(items, reads);
		this.#width = items.length;
		const beside = items.length > 0 ? {items: numbered(items), joins: concat(...sheet.joins)} : undefined;
		this.statement = select.statementOf(select.fragment(undefined, beside), {reads, described: sheet.described});
	}

	/** The records of a result, with what came along. */
	read({rows, fields}: Result, loading: Loading): Row[] {
		const {relation, columns} = this.#select;
		loading.fields = fields;
		return rows.map(cells => {
			const at = cells.length - this.#width;
			const record = recordOf(relation, columns!, this.#width > 0 ? cells.slice(0, at) : cells);
			this.#layout.read(record, cells, at, loading);
			return record;
		});
	}
}
