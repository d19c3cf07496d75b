import type {Column} from '../column.js';
import type {Key, Relation} from '../relation.js';
import {type Hop, type Link, hopOf} from './link.js';

/** The hops along a relation's keys: to its parents, or with `many` to its children. */
export function hopsOf(relation: Relation, many: boolean): Hop[] {
	const {foreignKeys, referencedBy, facts} = relation;
	return [
		...(many ? referencedBy : foreignKeys).map(key => hopOf(key, many)),
		...(many ? facts.declared.onto : facts.declared.from).map(key => hopOf(key, many, true)),
	];
}

/** The columns of a junction that hold its two keys. */
export const pairColumns = ([near, far]: readonly Hop[]): Column[] => [
	...new Set([...near!.targetColumns, ...far!.columns]),
];

/** The unique key on just those columns. */
export function pairKey(hops: readonly Hop[]): Key | undefined {
	const pair = pairColumns(hops);
	return hops[0]!.target.facts.keys.find(
		({columns}) => columns.length === pair.length && pair.every(column => columns.includes(column)),
	);
}

/** The pairs of hops that cross a junction, which `near` leads to. */
export function crossings(near: Hop): Hop[][] {
	return hopsOf(near.target, false)
		.map(far => [near, far])
		.filter(hops => {
			const {length} = pairColumns(hops);
			const isPair = length > near.columns.length && length > hops[1]!.columns.length;
			return isPair && (length === near.target.columns.length || pairKey(hops) !== undefined);
		});
}

function holdsNothing({facts}: Relation, column: Column): boolean {
	const isFilled = column.default !== undefined || facts.defaults.some(([other]) => other === column);
	if (column.generated || column.identity) return true;
	return (
		isFilled &&
		(column.native.kind === 'timestamp' || facts.keys.some(({columns}) => columns.every(part => part === column)))
	);
}

/** Why a link cannot be written, if it cannot. Only a junction's row that says nothing more may be made or deleted. */
export function whyReadOnly({kind, hops}: Link): string | undefined {
	if (kind !== 'junction') return kind === 'path' ? 'it is a path. Write each of its links' : undefined;
	const junction = hops[0]!.target;
	const pair = pairColumns(hops);
	const advice = `Write the rows of "${junction.name}" as records`;
	const [referrer] = hopsOf(junction, true);
	if (referrer) return `"${referrer.target.name}" refers to its junction. ${advice}`;
	const other = junction.columns.find(column => !pair.includes(column) && !holdsNothing(junction, column));
	return other && `its junction also holds "${other.name}". ${advice}`;
}
