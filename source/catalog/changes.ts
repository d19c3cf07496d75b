import type {Codec} from '../types/index.js';
import {type Column, bySqlName} from './column.js';
import type {RelationDefinition} from './definition.js';
import type {Relation} from './relation.js';

/** The fields of a composite can change while its type stays the same. */
function sameFields(a: Codec, b: Codec): boolean {
	if (a.element && b.element) return sameFields(a.element, b.element);
	const [own = [], others = []] = [a.fields, b.fields];
	return (
		own.length === others.length &&
		own.every(({name, codec}, index) => name === others[index]!.name && sameFields(codec, others[index]!.codec))
	);
}

/** Whether a column's cells are as good for its successor in a later catalog. */
export function sameCells(was: Column, now: Column): boolean {
	return was.definition.declared === now.definition.declared && sameFields(was.codec, now.codec);
}

const rulesOf = ({keys, indexes, constraints, tableOid}: RelationDefinition): string =>
	JSON.stringify([keys, indexes, constraints, tableOid?.own]);

/** Whether rows can still be written as an older catalog describes them. A column that was added since does not matter. */
export function stillHolds(was: Relation, now: Relation): boolean {
	if (was.facts.definition === now.facts.definition) return true;
	const kept = (column: Column): boolean => {
		const other = bySqlName(now.columns, column.sqlName);
		if (other?.definition.unreadable !== column.definition.unreadable) return false;
		return other?.generated === column.generated && other.identity === column.identity && sameCells(column, other);
	};

	return was.columns.every(kept) && rulesOf(was.facts.definition) === rulesOf(now.facts.definition);
}

/** Whether a relation has other columns than these, each given by its name and its declared type. */
export function hasOtherColumns({columns}: RelationDefinition, found: readonly (readonly unknown[])[]): boolean {
	return JSON.stringify(columns.map(({name, declared}) => [name, declared])) !== JSON.stringify(found);
}
