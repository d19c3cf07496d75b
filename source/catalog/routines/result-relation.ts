import {quoteIdentifier} from '../../sql/internal.js';
import {buildRelation} from '../build.js';
import type {Catalog} from '../catalog.js';
import type {ColumnDefinition, RelationDefinition} from '../definition.js';
import type {Declared} from '../links/declared.js';
import {type ForeignKey, Relation} from '../relation.js';
import {Shape} from '../shape.js';
import type {Routine} from './routine.js';

const made = new WeakMap<Routine, Relation>();

/** A relation of these columns that is in no real schema. */
function standIn(name: string, columns: readonly ColumnDefinition[], {settings}: Catalog): Relation {
	const definition: RelationDefinition = {
		schema: 'function',
		name,
		kind: 'view',
		comment: undefined,
		columns: [...columns],
		keys: [],
		indexes: [],
		lookups: [],
		constraints: [],
		foreignKeys: [],
		triggered: false,
		insertTriggered: false,
		copyable: false,
	};
	return buildRelation(definition, [], {...settings, versionColumn: undefined}).relation;
}

/** The rows of a function as a relation that goes by the function's name. Those of a table keep its columns and links. */
export function resultRelation(routine: Routine, catalog: Catalog): Relation {
	if (made.has(routine)) return made.get(routine)!;
	const table = routine.table && catalog.find(routine.table);
	const original = table ?? standIn(routine.name, routine.columns, catalog);
	const shape = table ? table.shape : new Shape(original.shape.names, original.shape.codecs);
	const declared: Declared = {from: [], onto: [], names: new Map()};
	const quoted = quoteIdentifier(routine.name, catalog.settings.dialect);
	const relation = new Relation(original.columns, {
		...original.facts,
		quoted,
		tableOid: undefined,
		declared,
		called: {routine, table, shape},
	});
	const own = original.facts.declared;
	const from = new Map([...original.foreignKeys, ...own.from].map(key => [key, {...key, source: relation}]));
	const onto = (key: ForeignKey): ForeignKey => ({...key, target: relation});
	(relation.foreignKeys as ForeignKey[]).push(...original.foreignKeys.map(key => from.get(key)!));
	(relation.referencedBy as ForeignKey[]).push(...original.referencedBy.map(onto));
	declared.from.push(...own.from.map(key => from.get(key)!));
	declared.onto.push(...own.onto.map(onto));
	for (const [name, entry] of own.names) declared.names.set(name, from.get(entry as ForeignKey) ?? entry);
	made.set(routine, relation);
	return relation;
}
