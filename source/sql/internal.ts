export type {Dialect} from './dialect.js';
export {bound, concat} from './fragments/concat.js';
export {enclose} from './fragments/enclose.js';
export {Embeddable, Fragment, FragmentBuilder, Identifier, RepeatedValue, embed} from './fragments/fragment.js';
export {type Placeholders, bindText, checkParameters, placeholdersOf} from './fragments/parameters.js';
export {render} from './fragments/render.js';
export {sql} from './fragments/tag.js';
export {
	deleteFragment,
	insertFragment,
	selectFragment,
	updateFragment,
	useDefault,
} from './statements/statement-fragments.js';
export {camelCase, snakeCase} from './text/naming.js';
export {lineAndColumn} from './text/position.js';
export {quoteIdentifier} from './text/quote-identifier.js';
export {quoteLiteral} from './text/quote-literal.js';
export {type ScriptStatement, splitStatements} from './text/split-statements.js';
export {
	type QueryBlock,
	type References,
	type TableReference,
	nameIn,
	referencesIn,
	tablesIn,
} from './text/table-references.js';
export {Scanner, type Token, codeOf, words, isCode, spelling, tokenize} from './text/tokenize.js';
export {type UntrustedNode, parseUntrusted} from './text/untrusted-filter.js';
export {bareNamesIn} from './text/bare-names.js';
