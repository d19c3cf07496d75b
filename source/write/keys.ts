// What the option `on` means.
import type {Column, Key, Relation} from '../catalog/index.js';
import {SchemaError, UsageError, didYouMean} from '../errors/index.js';
import type {Operation, WriteOptions} from './arguments.js';

/** How one call finds the rows of one relation. */
export interface MatchKey {
	/** The columns that find a row. */
	readonly key: readonly Column[];
	/** Whether the catalog vouches that they find one row at most. */
	readonly unique: boolean;
	/** The indexes on which an upsert or an insert meets a row that is there. With none given, any does. */
	readonly conflicts: readonly Key[] | undefined;
}

export const namesOf = (columns: readonly Column[]): string => columns.map(column => column.name).join(', ');

/** Whether only the server can tell which rows an index takes for the same. */
export const isLoose = ({partial, computed, nullsEqual}: Key): boolean =>
	[partial, computed, nullsEqual].includes(true);

const isOn = ({columns}: Key, wanted: readonly Column[]): boolean =>
	columns.length === new Set(wanted).size && columns.every(column => wanted.includes(column));

function describeKeys({facts}: Relation): string {
	const keys = facts.keys.map(({columns}) => `(${namesOf(columns)})`);
	return `Its keys: ${[...keys, ...facts.indexes.map(({name}) => `on: '${name}'`)].join(', ') || 'none'}.`;
}

/** The index that `on` gives the name of, if it is no list of columns. */
function indexNamed(relation: Relation, on: WriteOptions['on']): Key | undefined {
	const all = [...relation.facts.keys, ...relation.facts.indexes];
	if (typeof on !== 'string')
		return on?.length === 1 && relation.shape.find(on[0]!) === undefined
			? all.find(({name}) => name === on[0])
			: undefined;
	const index = all.find(({name}) => name === on);
	if (index) return index;
	const known = all.map(({name}) => name);
	const help =
		relation.shape.find(on) === undefined
			? didYouMean(on, known) || ` It has ${known.join(', ') || 'none'}.`
			: ` For the column, write on: ['${on}'].`;
	throw new SchemaError(`"${relation.name}" has no unique index "${on}".${help}`);
}

/** The key on just these columns, or else the only other unique index on them. */
function indexOn({facts}: Relation, columns: readonly Column[]): Key | undefined {
	const keys = facts.keys.filter(key => isOn(key, columns));
	const others = facts.indexes.filter(index => isOn(index, columns));
	return keys.find(key => !key.deferrable) ?? keys[0] ?? (others.length === 1 ? others[0] : undefined);
}

export function matchKeyFor(relation: Relation, operation: Operation, {on, onConflict}: WriteOptions): MatchKey {
	const {keys, indexes, identifier} = relation.facts;
	const named = indexNamed(relation, on);
	const columns = named?.columns ?? (on as string[] | undefined)?.map(name => relation.column(name)) ?? identifier;
	const within = on ? keys.filter(key => key.columns.every(column => columns.includes(column))) : keys;
	if (operation !== 'upsert' && !(on && onConflict)) {
		if (named && indexes.includes(named))
			throw new UsageError(
				`The index "${named.name}" is partial or on an expression, so it serves only upsert and onConflict.`,
			);
		return {key: columns, unique: !on || within.length > 0, conflicts: undefined};
	}

	const index = named ?? indexOn(relation, columns);
	if (index) return {key: isLoose(index) ? identifier : columns, unique: true, conflicts: [index]};
	if (operation === 'insert' && within.length > 0) return {key: columns, unique: true, conflicts: within};
	if (operation === 'insert' && keys.length + indexes.length === 0) {
		// The keys under a view are not in the catalog.
		return {
			key: columns,
			unique: false,
			conflicts: relation.kind === 'view' ? [{name: '', primary: false, columns}] : undefined,
		};
	}

	const asked = columns.length > 0 ? `has no unique key on (${namesOf(columns)})` : 'has no primary key';
	const needs = operation === 'upsert' ? 'upsert needs a key' : 'onConflict needs a key in on';
	throw new SchemaError(`${needs}, and "${relation.name}" ${asked}. ${describeKeys(relation)}`);
}
