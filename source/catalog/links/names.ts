// The names that a link answers to without being told. Programs rely on their ranks, so a new kind of name goes last.
import type {Hop, Link} from './link.js';

/** The ranks of the first release. */
export const releasedRanks = 7;
/** The ranks of a key's stem, and then of its names in camel case. */
export const stemRank = releasedRanks;
export const keyRanks = 11;

const suffix = /^(.*[^_])(?:Id|ID|_(?:uuid|UUID|fk|FK|code|CODE))$/s;

function childNames({key}: Hop): Link['names'] {
	const {schema, name, facts} = key.source;
	const {rename} = facts;
	const [qualified, by] = [`${schema}.${name}`, `:${key.columns.join(',')}`];
	const released = [rename(name), undefined, key.name, name, name + by, qualified, qualified + by];
	return [...released, undefined, undefined, rename(key.name), rename(name) + by];
}

function parentNames({key, columns, target}: Hop): Link['names'] {
	const {rename} = key.source.facts;
	const column = columns.length === 1 ? columns[0]!.sqlName : '';
	const id = /^(.+)_id$/is.exec(column)?.[1];
	const stem = id === undefined ? suffix.exec(column)?.[1] : undefined;
	const released = [rename(id ?? target.name), key.name, undefined, target.name, key.columns.join(',')];
	return [...released, undefined, undefined, stem && rename(stem), rename(key.name), undefined, rename(target.name)];
}

const below = (ranks: number, names: Link['names']): Link['names'] => [...new Array<undefined>(ranks), ...names];

/** The way back along a declared key is named as a foreign key's is, but takes no name from one. The option names the way there. */
export function keyNames(hop: Hop): Link['names'] {
	if (!hop.declared) return hop.many ? childNames(hop) : parentNames(hop);
	return hop.many ? below(keyRanks, childNames(hop).with(2, undefined).with(-2, undefined)) : [];
}

/** A junction's link is named as the junction names that side. */
export function junctionNames(far: Hop): Link['names'] {
	const names = parentNames(far);
	const best = far.declared ? far.key.name : (names[stemRank] ?? names[0]);
	return below(2 * keyRanks, [best, names[0], names[3], names.at(-1)]);
}
