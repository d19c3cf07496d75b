import {type Column, type Relation, Shape, checkExpected} from '../catalog/index.js';
import {
	type CallContext,
	type ExecOptions,
	type CompileContext,
	type Result,
	type SharedParameters,
	type Statement,
	type Subquery,
	handWritten,
	hasLongList,
	compileContextFor,
	mustReadFirst,
	readAll,
	statementOf,
} from '../engine/index.js';
import {UsageError, checkOptions} from '../errors/index.js';
import {Row, recordOf} from '../record/index.js';
import {Fragment, concat, selectFragment, sql} from '../sql/internal.js';
import {extended} from '../types/index.js';
import {calledSource} from './called.js';
import {FilterCompiler} from './filters/filter.js';
import {type Predicate, allOf, clauseOf} from './filters/predicate.js';
import {orderOf} from './links/subqueries.js';
import {type Tree, sortByAlias, treeFor} from './links/tree.js';
import {onlyReads} from './repeatable.js';
import {type Expression, type QueryState, checkCount, isDescending} from './state.js';

/** A fragment that a loop builds up can nest deeper than the call stack. */
const deepestRepeat = 100;

/** A query with its relation looked up, for one attempt at a call. */
export class Select {
	readonly context: CallContext;
	readonly state: QueryState;
	readonly relation: Relation;
	readonly compilation: CompileContext;
	readonly compiler: FilterCompiler;
	/** What stands in FROM, if that is a function. */
	readonly #from: Fragment | undefined;
	#tree: Tree | undefined;

	constructor(context: CallContext, state: QueryState, source?: Pick<Select, 'relation' | 'compilation'>) {
		const compilation = source?.compilation ?? compileContextFor(context.engine);
		const called = state.args === undefined ? undefined : calledSource(context, state, compilation);
		const relation = source?.relation ?? called?.relation ?? context.catalog.relation(state.name);
		this.#from = called?.from;
		this.context = context;
		this.state = state;
		this.relation = relation;
		this.compilation = compilation;
		this.compiler = new FilterCompiler(this.compilation, relation);
		if (!source) context.attempt.relations.push([relation], compilation.reached);
	}

	with(changes: Partial<QueryState>): Select {
		return new Select(this.context, extended(this.state, changes), this);
	}

	where(predicate: Predicate): Select {
		return this.with({filters: [...(this.state.filters ?? []), () => predicate]});
	}

	/** The same query for its first `count` rows at most. */
	first(count: number): Select {
		return this.with({limit: {count: Math.min(count, checkCount('limit', this.state.limit) ?? count)}});
	}

	/** Whether the rows are other than those that pass the filters, so that an aggregate needs a subquery. */
	get reshaped(): boolean {
		const {distinct, groupBy, having, limit, offset, lock} = this.state;
		// A selection of SQL may hold an aggregate, or a function that gives several rows.
		return (distinct ?? groupBy ?? having ?? limit ?? offset ?? lock) !== undefined || this.columns === undefined;
	}

	get options(): ExecOptions {
		const {replica, lock} = this.state;
		const {compared} = this.compilation;
		const {called} = this.relation.facts;
		const own = called ? (called.table ? [called.table] : []) : [this.relation];
		const relations = compared.size > 0 ? [...new Set([...own, ...compared])].filter(({facts}) => !facts.called) : own;
		return {replica: replica === true && !lock && !this.writes, relations};
	}

	/** Whether it calls a function that may change data, as far as it has been built. */
	get writes(): boolean {
		if (this.relation.facts.called?.routine.writes) return true;
		for (const {facts} of this.compilation.reached) if (facts.called?.routine.writes) return true;
		return false;
	}

	/** What it loads beside its rows. */
	get tree(): Tree {
		return (this.#tree ??= treeFor(this.context.catalog, this.compilation, this.relation, this.state.links ?? []));
	}

	/** What the query selects: its own list, else what it groups by, else (`undefined`) every column. */
	get selection(): readonly Expression[] | undefined {
		const given = this.state.selection ?? this.state.groupBy;
		return given && [...new Set(given)];
	}

	/** Under a limit, a join with a list would lock all the rows of the list, and not just the first. */
	predicate(seeking = this.state.lock && !this.state.limit ? {found: false} : undefined): Predicate {
		const compiler = seeking ? new FilterCompiler(this.compilation, this.relation, {seeking}) : this.compiler;
		const {syntax} = this.context.engine;
		const {filters = [], uncheckedColumns} = this.state;
		const predicate = allOf(filters.map(filter => filter(compiler)));
		if (!syntax.stillTyped || typeof predicate === 'boolean' || (!uncheckedColumns && !this.selection))
			return predicate;
		const unseen = uncheckedColumns
			? [...compiler.compared, ...uncheckedColumns]
			: compiler.compared.filter(column => !this.#named().includes(column));
		return allOf([predicate, syntax.stillTyped(unseen, uncheckedColumns) ?? true]);
	}

	/** The whole SELECT, with `columns` in place of the selection if they are given, and with what links bring `beside` it. */
	fragment(columns?: Fragment | string, beside?: {items: Fragment; joins: Fragment}): Fragment {
		const {distinct, groupBy, having, limit, offset, branches} = this.state;
		const shared: SharedParameters = new Map();
		const orderBy = this.order(shared);
		if (branches) {
			const parts = branches.map(branch => this.with({branches: undefined}).where(branch).fragment(columns, beside));
			return concat('(', sql.join(parts, ') UNION ALL ('), ') ORDER BY ', orderBy, ` LIMIT ${limit!.count}`);
		}

		return selectFragment({
			dialect: this.context.engine.dialect,
			distinct,
			columns: concat(columns ?? this.#selectList(shared), beside && concat(', ', beside.items)),
			from: concat(this.#from ?? this.relation.facts.quoted, beside?.joins),
			where: clauseOf(this.predicate()),
			groupBy: groupBy && sql.join(groupBy.map(by => this.#expression(by, shared))),
			having: having && clauseOf(allOf(having.map(filter => filter(this.compiler)))),
			orderBy,
			limit: checkCount('limit', limit),
			offset: checkCount('offset', offset),
			suffix: this.#lock(),
		});
	}

	/** What follows ORDER BY. */
	order(shared: SharedParameters = new Map()): Fragment | undefined {
		const {order = [], links} = this.state;
		const alias = (by: Expression): Fragment | undefined =>
			links && typeof by === 'string' ? sortByAlias(this.compilation, this.relation, this.tree, by) : undefined;
		return orderOf(
			order.map(({by, direction}) => ({
				by: alias(by) ?? this.#expression(this.#repeating(by, true), shared),
				descending: isDescending(direction),
			})),
		);
	}

	/** The query as part of another statement. */
	subquery(): Subquery {
		const {compilation, relation, selection, state} = this;
		const start = compilation.reached.push(relation) - 1;
		const columns =
			selection?.map(item => (item instanceof Fragment ? undefined : relation.column(item))) ?? relation.columns;
		const items = this.columns?.map(column => column.quoted).join(', ');
		const checked = this.with({uncheckedColumns: []});
		let select = checked.fragment(items);
		if (checked.compiler.compared.length > 0) compilation.compared.add(relation);
		const isSliced = (state.limit ?? state.offset) !== undefined;
		if (!mustReadFirst(compilation, start))
			return {
				columns,
				select,
				needsDerivedTable: isSliced && compilation.engine.syntax.subqueriesNeedDerivedTable ? 'as a list' : undefined,
			};
		// A limit keeps the server from merging it into the statement around it.
		if (!isSliced) select = checked.first(Number.MAX_SAFE_INTEGER).fragment(items);
		return {columns, select, needsDerivedTable: 'always'};
	}

	/** The columns of its result, unless that holds SQL of the caller's. */
	get reads(): readonly Column[] | undefined {
		const {columns} = this;
		return this.#tableOid ? [...columns!, this.#tableOid] : columns;
	}

	/** The statement that gives the query's records. */
	statement(): Statement {
		const columns = this.columns;
		const named = (): Map<string, Column> => new Map(this.#named().map(column => [column.sqlName, column]));
		return this.statementOf(this.fragment(), {described: columns === undefined, reads: columns ?? named()});
	}

	statementOf(fragment: Fragment, {described = false, reads}: Pick<Statement, 'described' | 'reads'>): Statement {
		const {dialect, syntax} = this.context.engine;
		const {offset, sortBytes} = this.state;
		const statement = statementOf(fragment, dialect);
		const text = sortBytes ? syntax.sortPrefix!.widen(statement.text, sortBytes) : statement.text;
		checkExpected(this.relation, text);
		for (const other of this.compilation.reached) checkExpected(other, text);
		// Each offset makes another text.
		const once = offset !== undefined || hasLongList(statement);
		const {writes} = this;
		const repeatable = !once && !this.state.lock && onlyReads(this.relation, this.compilation);
		return {text, values: statement.values, described, reads, once, writes, opaque: writes, repeatable};
	}

	run(statement: Statement): Promise<Result> {
		return this.context.executor.run(statement, this.context, this.options);
	}

	/** The records of a result of `statement()`. */
	records({rows, fields}: Result): Row[] {
		const {relation} = this;
		const {columns} = this;
		if (columns) return rows.map(cells => recordOf(relation, columns, cells));
		const named = this.#named();
		const codecs = fields!.map(({name, codec}) => named.find(column => column.name === name)?.codec ?? codec);
		const names = fields!.map(field => field.name);
		const own = new Shape(names, codecs);
		return rows.map(cells => new Row(own, cells));
	}

	#named(): Column[] {
		return this.selection!.filter(item => typeof item === 'string').map(name => this.relation.column(name));
	}

	/** The selected columns, or `undefined` if the selection holds SQL of the caller's. */
	get columns(): readonly Column[] | undefined {
		const {selection, relation} = this;
		if (!selection) return relation.columns;
		return selection.every(item => typeof item === 'string') ? selection.map(name => relation.column(name)) : undefined;
	}

	#selectList(shared: SharedParameters): Fragment | string {
		const {selection, relation} = this;
		const {syntax} = this.context.engine;
		// What DISTINCT sorts by, and what HAVING names, must be selected as it is.
		const named = this.state.distinct ?? this.state.having;
		if (!selection) checkExpected(relation);
		if (!selection)
			return named ? relation.columns.map(column => syntax.read(column, '')).join(', ') : readAll(syntax, relation);
		if (selection.length === 0) throw new UsageError('select and groupBy take at least one column.');
		const items = selection.map(item =>
			item instanceof Fragment
				? handWritten(this.#repeating(item, false), this.compilation, this.relation, shared)
				: concat(syntax.read(relation.column(item), '')),
		);
		const tableOid = this.#tableOid;
		return sql.join(tableOid ? [...items, concat(tableOid.quoted)] : items);
	}

	/** The hidden column that follows the selected ones, where those are of whole rows under table inheritance. */
	get #tableOid(): Column | undefined {
		const {distinct, having, groupBy} = this.state;
		return (distinct ?? having ?? groupBy) || !this.columns ? undefined : this.relation.facts.tableOid;
	}

	#expression(by: Expression, shared: SharedParameters): Fragment {
		return by instanceof Fragment
			? handWritten(by, this.compilation, this.relation, shared)
			: concat(this.relation.column(by).quoted);
	}

	/** An item in which each expression with values that the query groups by, or makes distinct, is marked as that. */
	#repeating<Item extends Expression>(item: Item, inOrder: boolean): Item | Fragment {
		const {syntax} = this.context.engine;
		const {groupBy = [], distinct, selection = []} = this.state;
		if (!syntax.repeated || typeof item === 'string') return item;
		const isSelected = (part: Fragment): boolean =>
			selection.some(other => other === part || (other instanceof Fragment && other.values[0] === part));
		const mark = (part: Fragment, depth: number): Fragment => {
			if (part.values.length === 0 || depth > deepestRepeat) return part;
			if (groupBy.includes(part) || (inOrder && distinct && isSelected(part))) return syntax.repeated!(part);
			const values = part.values.map(value => (value instanceof Fragment ? mark(value, depth + 1) : value));
			return values.some((value, index) => value !== part.values[index]) ? new Fragment(part.strings, values) : part;
		};

		return groupBy.length > 0 || distinct ? mark(item, 0) : item;
	}

	#lock(): string | undefined {
		const {lock} = this.state;
		if (!lock) return undefined;
		checkOptions('lock', lock, ['skipLocked', 'noWait']);
		if (lock.skipLocked && lock.noWait) throw new UsageError('lock takes skipLocked or noWait, but not both.');
		return `FOR UPDATE${lock.skipLocked ? ' SKIP LOCKED' : ''}${lock.noWait ? ' NOWAIT' : ''}`;
	}
}
