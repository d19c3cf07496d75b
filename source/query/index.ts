export {type Filter, and, between, contains, gt, gte, ilike, like, lt, lte, ne, not, oneOf, or} from './operators.js';
export type {Page} from './page.js';
export {Query} from './query.js';
