export {
	type SelectSqlOptions,
	type SqlStatement,
	type UpsertSqlOptions,
	deleteSql,
	insertSql,
	selectSql,
	updateSql,
	upsertSql,
} from './statements/builders.js';
export type {StatementOptions} from './statements/column-mapping.js';
export type {Dialect, PlaceholderStyle, RenderOptions} from './dialect.js';
export {formatSql} from './fragments/format-sql.js';
export type {Fragment} from './fragments/fragment.js';
export {quoteIdentifier} from './text/quote-identifier.js';
export {quoteLiteral} from './text/quote-literal.js';
export {type RenderedSql, render} from './fragments/render.js';
export {sql} from './fragments/tag.js';
