import {type Dialect, quoteIdentifier} from '../sql/internal.js';
import type {Codec, Kind} from '../types/index.js';
import type {ColumnDefinition, NativeType} from './definition.js';
import type {Type} from './type.js';

/** One column of a relation. */
export class Column {
	/** The name by which records and queries know it: the database's own, or its camel case under `naming`. */
	readonly name: string;
	readonly type: Type;
	readonly nullable: boolean;
	/** The default, as SQL. */
	readonly default: string | undefined;
	/** MySQL's AUTO_INCREMENT is `'by default'`. */
	readonly identity: 'always' | 'by default' | undefined;
	/** Whether the server computes it from other columns. Such a column is never written. */
	readonly generated: boolean;
	readonly comment: string | undefined;
	readonly #definition: ColumnDefinition;
	readonly #index: number;
	readonly #dialect: Dialect;
	#quoted: string | undefined;

	/** @internal */
	constructor(definition: ColumnDefinition, own: {name: string; type: Type; index: number; dialect: Dialect}) {
		this.name = own.name;
		this.type = own.type;
		this.nullable = definition.nullable;
		this.default = definition.default;
		this.identity = definition.identity;
		this.generated = definition.generated;
		this.comment = definition.comment;
		this.#definition = definition;
		this.#index = own.index;
		this.#dialect = own.dialect;
	}

	/** @internal The place of the column in a stored row. */
	get index(): number {
		return this.#index;
	}

	/** @internal */
	get codec(): Codec {
		return this.type.codec;
	}

	/** @internal */
	get native(): NativeType {
		return this.#definition.native;
	}

	/** @internal */
	get definition(): ColumnDefinition {
		return this.#definition;
	}

	/** @internal The name in the database. */
	get sqlName(): string {
		return this.#definition.name;
	}

	/** @internal */
	get quoted(): string {
		return (this.#quoted ??= quoteIdentifier(this.sqlName, this.#dialect));
	}

	/** @internal The same column where SQL knows it by another name, such as one with its table. */
	as(quoted: string): Column {
		const column = new Column(this.#definition, {
			name: this.name,
			type: this.type,
			index: this.#index,
			dialect: this.#dialect,
		});
		column.#quoted = quoted;
		return column;
	}
}

/** A MySQL type less its display width, which MySQL 8 no longer prints. It means nothing, except that 1 marks a boolean. */
export function withoutDisplayWidth(name: string): string {
	return name.replace(/^(?!tinyint\(1\))((?:tiny|small|medium|big)?int|year)\(\d+\)/, '$1');
}

/** The column that has this name in the database. */
export function bySqlName(columns: readonly Column[], name: string | undefined): Column | undefined {
	return columns.find(column => column.sqlName === name);
}

const families: Partial<Record<Kind, Kind>> = {
	bigint: 'integer',
	numeric: 'integer',
	float: 'integer',
	enum: 'text',
	uuid: 'text',
	date: 'timestamp',
};

/** Whether every engine compares two columns by their values. MySQL would take most text for the number 0. */
export function areComparable(one: Column, other: Column): boolean {
	const [a, b] = [one.native, other.native];
	return a.kind !== 'json' && (families[a.kind] ?? a.kind) === (families[b.kind] ?? b.kind);
}
