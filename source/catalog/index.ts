export {Catalog, type CatalogSettings, type RelationName} from './catalog.js';
export {Column, withoutDisplayWidth} from './column.js';
export type {
	CatalogDefinition,
	ColumnDefinition,
	ForeignKeyDefinition,
	KeyDefinition,
	NativeType,
	RelationDefinition,
	RelationKind,
} from './definition.js';
export {type Link, describeLinks, findLink, linksNamed, linksOf, namesOf} from './link.js';
export {type ForeignKey, type RecordMaker, Relation, checkWritable, sameRelation} from './relation.js';
export {type Cell, type Cells, Shape} from './shape.js';
export type {ColumnName, Fields, LinkName, Table, UnknownTable} from './table.js';
export {Type} from './type.js';
