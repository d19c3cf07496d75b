import {type Catalog, withoutDisplayWidth} from '../catalog/index.js';
import {SchemaError} from '../errors/index.js';
import type {ExpectedSchema} from '../session/index.js';
import {type Edition, namedLinks, namedRelations, writingOf} from './facts.js';
import {columnType, withNull} from './value-types.js';

type ExpectedRelation = ExpectedSchema['relations'][number];
type ExpectedColumn = ExpectedRelation['columns'][number];

/** One way in which the database is not as a program expects. An addition breaks no program. */
interface Difference {
	readonly text: string;
	readonly breaks: boolean;
}

/** What a program that is compiled against this catalog relies on. */
export function expectationOf(catalog: Catalog, edition?: Edition): ExpectedSchema {
	const relations = [...namedRelations(catalog)].map(([name, relation]): ExpectedRelation => ({
		name,
		kind: relation.kind,
		key: relation.facts.identifier.map(column => column.name),
		columns: relation.columns.map(column => [
			column.name,
			withoutDisplayWidth(column.type.name),
			withNull(columnType(relation, column, 'read'), column),
			writingOf(relation, column),
		]),
		links: namedLinks(relation, edition).map(({name: own, link, kind}) => [own, catalog.nameOf(link.target), kind]),
	}));
	return {format: 1, relations};
}

const broken = (text: string): Difference => ({text, breaks: true});
const added = (text: string): Difference => ({text, breaks: false});

/** Pairs two lists by name. */
function compareBy<T>(
	expected: readonly T[],
	actual: readonly T[],
	nameOf: (item: T) => string,
	compare: (name: string, was?: T, now?: T) => Difference[],
): Difference[] {
	const [before, after] = [expected, actual].map(items => new Map(items.map(item => [nameOf(item), item]))) as [
		Map<string, T>,
		Map<string, T>,
	];
	return [...new Set([...before.keys(), ...after.keys()])].flatMap(name =>
		compare(name, before.get(name), after.get(name)),
	);
}

function compareColumns(place: string, was?: ExpectedColumn, now?: ExpectedColumn): Difference[] {
	if (!now) return [broken(`The column ${place} is missing.`)];
	if (!was)
		return [
			now[3] === 'required'
				? broken(`The column ${place} is new, and every insert must set it.`)
				: added(`The column ${place} is new.`),
		];
	const differences: Difference[] = [];
	if (was[1] !== now[1]) differences.push(broken(`The column ${place} was ${was[1]}, and is now ${now[1]}.`));
	else if (was[2] !== now[2])
		differences.push(broken(`The column ${place} read as ${was[2]}, and now reads as ${now[2]}.`));
	if (was[3] !== now[3]) {
		const text = `The column ${place} was ${was[3]} in a write, and is now ${now[3]}.`;
		differences.push(was[3] === 'required' && now[3] === 'optional' ? added(text) : broken(text));
	}

	return differences;
}

function compareRelations(name: string, was?: ExpectedRelation, now?: ExpectedRelation): Difference[] {
	if (!now) return [broken(`The relation ${name} is missing.`)];
	if (!was) return [added(`The relation ${name} is new.`)];
	const [oldKey, newKey] = [was, now].map(({key}) => key.join(', ')) as [string, string];
	return [
		...(was.kind === now.kind ? [] : [broken(`The relation ${name} was a ${was.kind}, and is now a ${now.kind}.`)]),
		...(oldKey === newKey
			? []
			: [(oldKey ? broken : added)(`The key of ${name} was (${oldKey}), and is now (${newKey}).`)]),
		...compareBy(
			was.columns,
			now.columns,
			([column]) => column,
			(column, a, b) => compareColumns(`${name}.${column}`, a, b),
		),
		...compareBy(
			was.links,
			now.links,
			([link]) => link,
			(link, a, b) => {
				if (!a || !b)
					return [
						a
							? broken(`The link ${name}.${link} is missing, or has become ambiguous.`)
							: added(`The link ${name}.${link} is new.`),
					];
				return a[1] === b[1] && a[2] === b[2]
					? []
					: [broken(`The link ${name}.${link} led to ${a[1]} (${a[2]}), and now leads to ${b[1]} (${b[2]}).`)];
			},
		),
	];
}

export function differences(expected: ExpectedSchema, catalog: Catalog): Difference[] {
	return compareBy(expected.relations, expectationOf(catalog).relations, relation => relation.name, compareRelations);
}

const unexpected =
	'The database is not what the program was compiled against. Migrate the database, or run `relvar types` again with the options that open is given.';

/** Throws if the database has lost or changed anything that the program was compiled against. */
export function checkExpectation(expected: ExpectedSchema, catalog: Catalog): void {
	const lines = differences(expected, catalog).flatMap(({text, breaks}) => (breaks ? [`\n- ${text}`] : []));
	if (lines.length > 0) throw new SchemaError(unexpected + lines.join(''));
}

/**
 * Marks the columns that are gone, or would read as something else than a running program was compiled for, so that
 * just the calls that use them fail. A wider column of the same kind harms no one.
 */
export function markDrift(expected: ExpectedSchema, catalog: Catalog): void {
	const actual = new Map(expectationOf(catalog).relations.map(relation => [relation.name, relation.columns]));
	for (const {name, columns} of expected.relations) {
		const relation = catalog.find(name);
		const changes = columns
			.map(was => ({was, now: actual.get(name)?.find(([other]) => other === was[0])}))
			.filter(({was, now}) => was[2] !== now?.[2]);
		if (!relation || changes.length === 0) continue;
		const lines = changes.map(({was, now}) => `\n- ${compareColumns(`${name}.${was[0]}`, was, now)[0]!.text}`);
		const quoted = changes.flatMap(({now}) => (now ? relation.column(now[0]).quoted : []));
		relation.facts.drift = {message: unexpected + lines.join(''), columns: quoted};
	}
}
