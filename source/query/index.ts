export {
	type Filter,
	and,
	between,
	contains,
	gt,
	gte,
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
