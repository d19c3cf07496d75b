import {UsageError, checkOptions, describeValue} from '../../errors/index.js';
import {type Dialect, type PlaceholderStyle, type RenderOptions, resolveDialect, resolveStyle} from '../dialect.js';
import {Fragment, NamedValue} from '../fragments/fragment.js';
import {snakeCase} from '../text/naming.js';
import {quoteIdentifier} from '../text/quote-identifier.js';

/** The options that every statement builder takes. */
export interface StatementOptions extends RenderOptions {
	/** The column for a property, where `naming` does not give it. `false` leaves the property out of rows. */
	columns?: Readonly<Record<string, string | false>> | undefined;
	/** `'camel'` maps `createdAt` to `created_at`. A function gets a property and gives its column. */
	naming?: 'camel' | ((property: string) => string) | undefined;
}

/** The name of an object's class, or `undefined` for a plain object. */
export function classOf(object: object): string | undefined {
	const name = (Object.getPrototypeOf(object) as {constructor?: {name?: string}} | null)?.constructor?.name;
	return name === 'Object' ? undefined : name;
}

function resolveNaming(naming: unknown): (property: string) => string {
	if (naming === undefined) return property => property;
	if (naming === 'camel') return snakeCase;
	if (typeof naming === 'function') return naming as (property: string) => string;
	throw new UsageError(`The option "naming" must be 'camel' or a function, but it is ${describeValue(naming)}.`);
}

function resolveColumns(columns: unknown = {}): Map<string, string | false> {
	if (typeof columns !== 'object' || columns === null || Symbol.iterator in columns) {
		throw new UsageError(`The option "columns" must map properties to columns, but it is ${describeValue(columns)}.`);
	}

	return new Map(Object.entries(columns as Record<string, string | false>));
}

/** The checked options of one builder call, and the way from properties to columns that they give. */
export class ColumnMapping {
	readonly dialect: Dialect;
	readonly style: PlaceholderStyle;
	readonly #listed: Map<string, string | false>;
	readonly #naming: (property: string) => string;
	readonly #named = new Map<string, string>();

	constructor(
		readonly owner: string,
		options: StatementOptions,
		ownOptions: string[] = [],
	) {
		checkOptions(owner, options, ['dialect', 'placeholders', 'columns', 'naming', ...ownOptions]);
		this.dialect = resolveDialect(options.dialect);
		this.style = resolveStyle(this.dialect, options.placeholders);
		this.#listed = resolveColumns(options.columns);
		this.#naming = resolveNaming(options.naming);
	}

	/** The column of a property, not quoted. */
	column(property: string): string {
		const column = this.#listed.get(property) ?? this.#named.get(property);
		if (column === false) {
			throw new UsageError(`${this.owner} needs a column for "${property}", which the option "columns" leaves out.`);
		}

		if (column !== undefined) return column;
		const named = this.#naming(property);
		this.#named.set(property, named);
		return named;
	}

	/** The columns of an option that lists properties. */
	columnsOf(option: string, properties: unknown): string[] {
		if (!Array.isArray(properties) || properties.length === 0 || properties.some(item => typeof item !== 'string')) {
			throw new UsageError(
				`The option "${option}" of ${this.owner} must be an array of property names, such as ['id'].`,
			);
		}

		return [...new Set(properties.map((property: string) => this.column(property)))];
	}

	quote(column: string): string {
		return quoteIdentifier(column, this.dialect);
	}

	/** A column's value as a fragment holds it. */
	cell(column: string, value: unknown): unknown {
		const named = this.style === '@name' || this.style === ':name';
		return named && !(value instanceof Fragment) ? new NamedValue(column, value) : value;
	}

	/** An object's own properties, and those of its getters that `columns` names. */
	properties(what: string, object: unknown): [property: string, value: unknown][] {
		if (
			typeof object === 'object' &&
			object !== null &&
			!(Symbol.iterator in object) &&
			!(object instanceof Fragment)
		) {
			const entries: [string, unknown][] = Object.entries(object);
			if (classOf(object) === undefined) return entries;
			for (const [property, column] of this.#listed) {
				const isGetter = column !== false && property in object && !Object.hasOwn(object, property);
				if (isGetter) entries.push([property, Reflect.get(object, property)]);
			}

			// An instance with nothing to read, such as a promise, would pass for a row of defaults.
			if (entries.length > 0) return entries;
		}

		throw new UsageError(`${this.owner} takes ${what} as an object with properties, but got ${describeValue(object)}.`);
	}

	/** The cells that a row sets, by column. A property that is `undefined` or a method sets nothing. */
	cells(what: string, row: unknown): Map<string, unknown> {
		const cells = new Map<string, unknown>();
		for (const [property, value] of this.properties(what, row)) {
			if (value === undefined || typeof value === 'function' || this.#listed.get(property) === false) continue;
			const column = this.column(property);
			if (cells.has(column)) {
				throw new UsageError(`${this.owner} got two properties for the column "${column}" in ${what}.`);
			}

			cells.set(column, this.cell(column, value));
		}

		return cells;
	}
}
