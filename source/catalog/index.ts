export type {CatalogSettings} from './build.js';
export {Catalog, type RelationName} from './catalog.js';
export {Column, areComparable, bySqlName, withoutDisplayWidth} from './column.js';
export type {
	CatalogDefinition,
	ColumnDefinition,
	CompositeLayout,
	ForeignKeyDefinition,
	KeyDefinition,
	NativeType,
	RelationDefinition,
	RelationKind,
} from './definition.js';
export type {LinksOption} from './links/declared.js';
export {LinkDirectory, type LinkStep, findLink} from './links/directory.js';
export {pairColumns, pairKey, whyReadOnly} from './links/junctions.js';
export * from './links/link.js';
export {releasedRanks} from './links/names.js';
export {
	Drifted,
	type ForeignKey,
	type Key,
	type RecordMaker,
	Relation,
	checkExpected,
	checkWritable,
	sameRelation,
} from './relation.js';
export {type Cell, type Cells, Shape} from './shape.js';
export type {ColumnName, Fields, LinkName, Table, UnknownTable} from './table.js';
export {Type} from './type.js';
export {hasOtherColumns, sameCells} from './changes.js';
export * from './routines/overloads.js';
export * from './routines/result-relation.js';
export * from './routines/routine.js';
