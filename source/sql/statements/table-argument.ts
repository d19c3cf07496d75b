import {UsageError, checkArity, describeValue} from '../../errors/index.js';
import {type ColumnMapping, classOf} from './column-mapping.js';
import {flatten} from '../fragments/flatten.js';
import {Fragment} from '../fragments/fragment.js';
import {tableOfClass} from '../text/naming.js';

/** `'candy'`, `'shop.candy'`, or `sql.id(…)` for any name at all. `undefined` takes it from the class of the row. */
export type TableName = string | Fragment | undefined;

/** A builder's arguments, with `undefined` put in front where the caller left the table out. */
export function withTable(owner: string, args: unknown[], taken: number): unknown[] {
	const [first] = args;
	const lacksTable = typeof first === 'object' && first !== null && !(first instanceof Fragment);
	checkArity(owner, args, lacksTable ? taken - 1 : taken);
	return lacksTable ? [undefined, ...args] : args;
}

function tableOfInstances(owner: string, subjects: unknown[]): string {
	const isInstance = (subject: unknown): subject is object =>
		typeof subject === 'object' && subject !== null && !(subject instanceof Fragment);
	const classes = new Set(subjects.map(subject => (isInstance(subject) ? classOf(subject) : undefined)));
	const [name] = classes;
	if (classes.size > 1 || !name) {
		throw new UsageError(`${owner} needs a table as its first argument, unless it gets instances of one named class.`);
	}

	return tableOfClass(name);
}

/** The quoted table of a builder call. `subjects` are the objects whose class names it if the caller did not. */
export function quoteTable(mapping: ColumnMapping, table: unknown, subjects: unknown[]): string {
	const {owner, dialect} = mapping;
	if (table === undefined) return mapping.quote(tableOfInstances(owner, subjects));
	if (typeof table === 'string') {
		return table
			.split('.')
			.map(part => mapping.quote(part))
			.join('.');
	}

	if (!(table instanceof Fragment)) {
		throw new UsageError(`The table of ${owner} must be a string or sql.id(…), but it is ${describeValue(table)}.`);
	}

	return flatten(table, dialect, () => {
		throw new UsageError(`The table of ${owner} cannot be a bound value. Write sql.id(name).`);
	});
}
