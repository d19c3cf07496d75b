import {type Cells, type Column, type Relation, linkOver, ownHop} from '../../catalog/index.js';
import {type CallContext, type Connection, type Engine, compileContextFor, runCall} from '../../engine/index.js';
import {StaleRecordError, UsageError} from '../../errors/index.js';
import {type Alias, Row} from '../../record/index.js';
import {byName} from './correlated.js';
import {loadWaiting} from './keyed.js';
import {type Placement, placeBelow} from './layout.js';
import {type Deferred, Loading} from './loading.js';
import {asFirst} from './subqueries.js';
import {type LinkNode, type Tree, treeOf} from './tree.js';

/** The cells of these columns in a record, whose catalog may be an older one. */
function keyIn(record: Row, columns: readonly Column[]): Cells {
	const cells = record.cells();
	return columns.map(({name}) => cells[record.shape.find(name) ?? -1]);
}

/** The row of a record, read again for the fragments that are computed beside it. */
const ownRow: Alias = {name: '\0', link: undefined, whole: false};

/** Has stand-ins for the records wait for what the tree asks. */
function enter(
	engine: Engine,
	relation: Relation,
	tree: Tree,
	pairs: readonly (readonly [Row, Row])[],
	loading: Loading,
): void {
	const {identifier} = relation.facts;
	const place: Placement = {
		owner: byName(relation),
		columns: identifier,
		size: pairs.length > 1 ? 'many' : 'one',
		repeats: false,
		brings: 'numbers',
		level: 0,
	};
	const deferredOf = (node: LinkNode): Deferred => ({node: asFirst(engine, node), place: placeBelow(place, node)});
	const ownKey = (record: Row, name: string, absent = identifier): Cells => {
		const key = keyIn(record, identifier);
		if (!record.isNew && key.length > 0 && !key.includes(undefined)) return key;
		const what = absent.map(column => `${relation.name}.${column.name}`).join(', ') || 'a primary key';
		throw new UsageError(
			`To load "${name}" takes ${what}, which ${record.isNew ? 'a new record lacks' : 'the record was read without'}.`,
		);
	};

	for (const node of tree.nodes) {
		const {link, aliases} = node;
		const direct = deferredOf(node);
		// A record that lacks the link's columns still leads to the row that has them.
		let roundabout: Deferred | undefined;
		for (const [record, standIn] of pairs) {
			const key = keyIn(record, link.columns);
			if (!key.includes(undefined)) loading.wait(direct, standIn, key);
			else {
				const own = ownKey(record, aliases[0]!.name, link.columns);
				roundabout ??= deferredOf({...node, link: linkOver('path', [ownHop(relation), ...link.hops])});
				loading.wait(roundabout, standIn, own);
			}
		}
	}

	const [first] = tree.computed;
	if (!first) return;
	const keys = pairs.map(([record]) => ownKey(record, first.alias.name));
	const link = linkOver('path', [ownHop(relation)]);
	const own = {gives: 'records', one: true, filter: true, order: [], limit: undefined, offset: 0} as const;
	const itself = deferredOf({
		...own,
		aliases: [ownRow],
		link,
		columns: identifier,
		tree: {nodes: [], computed: tree.computed},
	});
	for (const [at, [, standIn]] of pairs.entries()) loading.wait(itself, standIn, keys[at]!);
}

/** Loads links for records that are in hand. They get all of them, or none. */
export class RecordsLoad {
	readonly #engine: Engine;
	readonly #loading = new Loading();
	/** Each record, with the stand-in that takes its links until all are there. */
	readonly #pairs: (readonly [Row, Row])[][] = [];

	constructor(engine: Engine) {
		this.#engine = engine;
	}

	add(relation: Relation, tree: Tree, records: readonly Row[]): this {
		this.#pairs.push(records.map(record => [record, new Row(relation.shape, undefined)] as const));
		enter(this.#engine, relation, tree, this.#pairs.at(-1)!, this.#loading);
		return this;
	}

	async run(connection: Connection): Promise<void> {
		await loadWaiting(this.#engine, connection, this.#loading);
		const pairs = this.#pairs.flat();
		const found = pairs.map(([record, standIn]) =>
			(standIn.links?.loaded ?? []).flatMap(([alias, value]) => {
				if (alias !== ownRow) return [[alias, value] as const];
				if (value === null)
					throw new StaleRecordError(`The row of this ${record.relation.name} is gone, so nothing was loaded.`);
				return (value as Row).links!.loaded;
			}),
		);
		for (const [at, [record]] of pairs.entries())
			for (const [alias, value] of found[at]!) record.ownLinks().load(alias, value);
	}
}

export function load(call: CallContext, records: readonly Row[], links: readonly unknown[]): Promise<void> {
	return runCall(call, async context => {
		const {catalog, engine} = context;
		const compilation = compileContextFor(engine);
		const work = new RecordsLoad(engine);
		const groups = new Map<Relation, Row[]>();
		for (const record of new Set(records)) {
			const relation = catalog.find(record.relation) ?? record.relation;
			if (!groups.has(relation)) groups.set(relation, []);
			groups.get(relation)!.push(record);
		}

		context.attempt.relations.push([...groups.keys()], compilation.reached);
		for (const [relation, own] of groups) work.add(relation, treeOf(compilation, relation, links), own);
		if (groups.size > 0)
			await context.withConnection(connection => work.run(connection), {relations: [...compilation.compared]});
	});
}
