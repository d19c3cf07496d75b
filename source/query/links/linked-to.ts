import {
	type Cells,
	type Column,
	type Hop,
	type Link,
	LinkDirectory,
	type Relation,
	hopOf,
	linkOver,
	releasedRanks,
	sameLink,
	sameRelation,
	skipsHeirs,
} from '../../catalog/index.js';
import {SchemaError, UsageError, describeValue} from '../../errors/index.js';
import {Row, cellsOf} from '../../record/index.js';
import type {FilterCompiler} from '../filters/filter.js';
import {type Predicate, allOf} from '../filters/predicate.js';
import {anyLinked, qualified} from './correlated.js';

function keyOf(record: Row, link: Link): Cells {
	const key = cellsOf(link.columns, record.cells());
	const absent = link.columns[key.indexOf(undefined)];
	if (!absent) return key;
	const why = record.isNew ? 'is not set' : 'was not selected';
	throw new UsageError(
		`The link ${link.hops[0]!.key.name} needs ${record.relation.name}.${absent.name}, which ${why}.`,
	);
}

/** The link from a record's relation to `relation`. A name is read as the record sees it, else as `relation` does. */
function linkTo(own: Relation, relation: Relation, name: string | undefined): Link {
	const directory = LinkDirectory.of(own);
	const leads = (link: Link): boolean => sameRelation(link.target, relation);
	const all = directory.natural.filter(leads);
	const direct = all.filter(({kind}) => kind === 'key');
	const real = direct.filter(({hops}) => !hops[0]!.declared);
	const links = [real, direct].find(some => some.length > 0) ?? all;
	const ranked = (among: readonly Link[]): Link[] => {
		const ranks = among.map(link => link.names.indexOf(name));
		return among.filter((_, at) => ranks[at] === Math.min(...ranks.filter(rank => rank >= 0)));
	};

	const reversed = ({kind, hops}: Link): Link => {
		const back = hops.toReversed().map(({key, many, declared}) => hopOf(key, !many, declared));
		return all.find(link => sameLink(link, linkOver(kind, back))) ?? linkOver(kind, back);
	};

	const backwards = (word: string): Link[] =>
		LinkDirectory.of(relation)
			.named(word)
			.filter(({target}) => sameRelation(target, own))
			.map(reversed);
	const readings = (word: string): (readonly Link[])[] => {
		const given = directory.givenNames.includes(word) ? directory.named(word).filter(leads) : [];
		const released = ranked(real).filter(link => link.names.indexOf(word) < releasedRanks);
		return [given, released, backwards(word).filter(link => real.includes(link)), ranked(all), backwards(word)];
	};

	const found = name === undefined ? links : (readings(name).find(some => some.length > 0) ?? []);
	if (found.length === 1) return found[0]!;
	const pair = `"${own.name}" and "${relation.name}"`;
	if (links.length === 0) throw new SchemaError(`No foreign key joins ${pair}.`);
	const problem =
		found.length > 0 ? `The link between ${pair} is ambiguous` : `No link between ${pair} is named "${name!}"`;
	throw new SchemaError(`${problem}. Name one of ${directory.describe(found.length > 0 ? found : links)}.`);
}

/** The filter for the rows that a link joins to a record. */
export function linkedTo(
	{compilation, engine, relation}: FilterCompiler,
	record: unknown,
	name: string | undefined,
): Predicate {
	if (!(record instanceof Row) || !record.shape.relation) {
		throw new UsageError(`for takes a record of a relation, and got ${describeValue(record)}.`);
	}

	const link = linkTo(record.relation, relation, name);
	const [first, ...rest] = link.hops as [Hop, ...Hop[]];
	const key = keyOf(record, link);
	const {tableOid, definition} = first.target.facts;
	const own = (column: Column): Column => (rest.length > 0 ? qualified(first.target, column) : column);
	const matches = allOf([
		...first.targetColumns.map(
			(column, index) =>
				key[index] !== null && engine.syntax.compare(own(column), '=', key[index]!, link.columns[index]),
		),
		!skipsHeirs(first) || engine.syntax.compare(own(tableOid!), '=', definition.tableOid!.own),
	]);
	if (rest.length === 0) return matches;
	const back = rest.toReversed().map(hop => hopOf(hop.key, !hop.many, hop.declared));
	return anyLinked(compilation, relation, linkOver('path', back), matches, compilation.reached.length);
}
