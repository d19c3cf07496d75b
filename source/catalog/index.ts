export type {CatalogSettings} from './build.js';
export {Catalog, type RelationName} from './catalog.js';
export {Column, bySqlName, withoutDisplayWidth} from './column.js';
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
export {type Link, describeLinks, findLink, linksNamed, linksOf, namesOf} from './link.js';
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
