export {
	type Filter,
	and,
	between,
	contains,
	every,
	gt,
	gte,
	has,
	ilike,
	like,
	lt,
	lte,
	ne,
	not,
	oneOf,
	or,
} from './filters/operators.js';
export type {Page} from './paging/page.js';
export {Query} from './query.js';
export type {Checked, LinkArgument, LinkQuery, LinkResult, LinkStarter, Marks} from './links/link-query.js';
export {load} from './links/load.js';
export {nearest} from './filters/nearest.js';
export {snapshot} from './filters/operators.js';
