import type {Cells, CompositeLayout, NativeType} from '../../catalog/index.js';
import type {EngineSettings, Result, Statement} from '../../engine/index.js';
import {quoteIdentifier} from '../../sql/internal.js';
import {
	type Codec,
	arrayCodec,
	compositeCodec,
	enumCodec,
	hstoreCodec,
	multirangeCodec,
	otherCodec,
	rangeCodec,
	replace,
	textCodec,
	vectorTextCodec,
} from '../../types/index.js';
import {scalarCodec, scalarOids} from './scalar-types.js';

type Attribute = [name: string, oid: number, modifier: number, display: string];

type Text = string | null;
type Named = [oid: string, schema: string, name: string, display: string];
type TypeCells = [...Named, TypeRow['form'], string, string, string, string, string, Text, Text, string, string, Text];

/** One row of `pg_type`. `inner` is the element, base or bound type. */
interface TypeRow {
	readonly schema: string;
	readonly name: string;
	readonly display: string;
	readonly form: 'array' | 'b' | 'c' | 'd' | 'e' | 'm' | 'p' | 'r';
	readonly inner: number;
	readonly modifier: number;
	readonly delimiter: string;
	/** The function that reads its literals, which identifies an extension's type wherever that is installed. */
	readonly input: string;
	readonly members: string[] | Attribute[];
	/** A domain's NOT NULL. */
	readonly required: boolean;
	/** A domain's default, as SQL. */
	readonly fallback: string | undefined;
	readonly hasArray: boolean;
	/** The relation behind a composite. */
	readonly relation: number;
	/** The schema of its `=`, where that is its own and not built in. */
	readonly operators: string | undefined;
}

/**
 * The types with these ids and all that they are made of. A subquery hides their number from the planner, which would
 * otherwise take a long list for a reason to compile the query.
 */
const typesQuery = (oids: string): string => `
WITH RECURSIVE wanted (oid) AS (
	SELECT pg_catalog.unnest((SELECT ${oids}))
	UNION
	SELECT pg_catalog.unnest(
		ARRAY[t.typelem, t.typbasetype, t.typarray]
		|| ARRAY(SELECT r.rngsubtype FROM pg_catalog.pg_range r WHERE t.typtype IN ('r', 'm') AND t.oid IN (r.rngtypid, r.rngmultitypid))
		|| ARRAY(SELECT a.atttypid FROM pg_catalog.pg_attribute a WHERE a.attrelid = t.typrelid AND a.attnum > 0))
	FROM wanted JOIN pg_catalog.pg_type t USING (oid)
)
SELECT t.oid, n.nspname, t.typname, pg_catalog.format_type(t.oid, NULL), t.typtype, t.typinput::pg_catalog.text,
	CASE WHEN t.typtype IN ('r', 'm')
		THEN (SELECT r.rngsubtype FROM pg_catalog.pg_range r WHERE t.oid IN (r.rngtypid, r.rngmultitypid))
		WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.typelem END,
	t.typtypmod, t.typdelim, t.typnotnull,
	CASE t.typtype
		WHEN 'e' THEN (SELECT pg_catalog.json_agg(e.enumlabel ORDER BY e.enumsortorder) FROM pg_catalog.pg_enum e WHERE e.enumtypid = t.oid)
		WHEN 'c' THEN (
			SELECT pg_catalog.json_agg(
				pg_catalog.json_build_array(a.attname, a.atttypid::pg_catalog.int8, a.atttypmod, pg_catalog.format_type(a.atttypid, a.atttypmod))
				ORDER BY a.attnum)
			FROM pg_catalog.pg_attribute a WHERE a.attrelid = t.typrelid AND a.attnum > 0 AND NOT a.attisdropped)
	END,
	pg_catalog.pg_get_expr(t.typdefaultbin, 0), t.typarray <> 0, t.typrelid,
	CASE WHEN t.typtype = 'b' AND t.typarray <> 0 AND n.nspname <> 'pg_catalog' THEN (
		SELECT s.nspname FROM pg_catalog.pg_operator o JOIN pg_catalog.pg_namespace s ON s.oid = o.oprnamespace
		WHERE o.oprname = '=' AND o.oprleft = t.oid AND o.oprright = t.oid ORDER BY s.oid <> n.oid LIMIT 1) END
FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace
WHERE t.oid = ANY (ARRAY(SELECT oid FROM wanted))`;

/** The types below this number are compiled into the server. */
const firstMadeOid = 10_000;

export const nameList = arrayCodec(textCodec());

/** The codec of each type, built from the catalog as it is needed. */
export class TypeRegistry {
	readonly rename: (name: string) => string;
	readonly #overrides: ReadonlyMap<string, Codec>;
	readonly #rows = new Map<number, TypeRow>();
	readonly #codecs = new Map<string | number, Codec>();
	readonly #natives = new Map<number, NativeType>();

	constructor({rename, types}: EngineSettings) {
		this.rename = rename;
		this.#overrides = types;
	}

	static statement(oids: Iterable<number | string>): Statement {
		return {text: typesQuery('$1::pg_catalog.oid[]'), values: [`{${[...oids].join(',')}}`], once: true};
	}

	/** The same for the types that a query gives, and for those that are not read as text. */
	static statementFor(query: string, values: Statement['values']): Statement {
		return {text: typesQuery(`'{${scalarOids.join()}}'::pg_catalog.oid[] || ARRAY(${query})`), values, once: true};
	}

	/** A query for those of these names that `codec` would find for no type. */
	static unknownAmong(names: readonly string[]): Statement {
		const text = `SELECT pg_catalog.unnest($1::pg_catalog.text[]) EXCEPT
		SELECT pg_catalog.unnest(ARRAY[t.typname::pg_catalog.text, n.nspname || '.' || t.typname, pg_catalog.format_type(t.oid, NULL)])
		FROM pg_catalog.pg_type t JOIN pg_catalog.pg_namespace n ON n.oid = t.typnamespace`;
		return {text, values: [nameList.encode(names)], once: true};
	}

	get isEmpty(): boolean {
		return this.#rows.size === 0;
	}

	/** Whether a type is known for good. Only those that come with the server never change. */
	isSettled(oid: number): boolean {
		return oid < firstMadeOid && this.#rows.has(oid);
	}

	/** Takes the result of `statement`. With `afresh`, all other types that can change are forgotten. */
	learn(rows: readonly Cells[], afresh: boolean): void {
		if (afresh) {
			for (const oid of this.#rows.keys()) if (!this.isSettled(oid)) this.#rows.delete(oid);
			for (const map of [this.#codecs, this.#natives]) map.clear();
		}

		for (const row of rows) {
			const [
				oid,
				schema,
				name,
				display,
				kind,
				input,
				inner,
				modifier,
				delimiter,
				required,
				members,
				fallback,
				hasArray,
				relation,
				operators,
			] = row as TypeCells;
			const reader = input.slice(input.lastIndexOf('.') + 1);
			this.#rows.set(Number(oid), {
				schema,
				name,
				display,
				form: reader === 'array_in' ? 'array' : kind,
				inner: Number(inner),
				modifier: Number(modifier),
				delimiter,
				input: reader,
				members: JSON.parse(members ?? '[]') as string[],
				required: required === 't',
				fallback: fallback ?? undefined,
				hasArray: hasArray === 't',
				relation: Number(relation),
				operators: operators ?? undefined,
			});
		}
	}

	/** The codecs for a result or for parameters. Types that the catalog did not bring are fetched through `run`. */
	codecsOf(oids: readonly number[], run: (statement: Statement) => Promise<Result>): Promise<Codec[]> | Codec[] {
		const codecs = (): Codec[] => oids.map(oid => this.codec(oid, -1));
		if (oids.every(oid => this.#rows.has(oid))) return codecs();
		return run(TypeRegistry.statement(oids)).then(({rows}) => {
			this.learn(rows, false);
			return codecs();
		});
	}

	/** `display` is the name with its modifier, where that is known. */
	codec(oid: number, modifier: number, display?: string): Codec {
		const key = modifier < 0 ? oid : `${oid} ${modifier} ${display ?? ''}`;
		let codec = this.#codecs.get(key);
		if (!codec) {
			const row = this.#rows.get(oid);
			if (!row) return otherCodec;
			const given = [`${row.schema}.${row.name}`, row.name, row.display]
				.map(name => this.#overrides.get(name))
				.find(Boolean);
			const built = {...this.#build(oid, row, modifier), name: display ?? row.display};
			// A domain is built from its base type, which may have been replaced too.
			codec = given ? {...replace(built.replaced ?? built, given), name: built.name} : built;
			this.#codecs.set(key, codec);
		}

		return codec;
	}

	/** The schemas that hold the operators of the extensions' types which are known. */
	get operatorSchemas(): string[] {
		return [...new Set([...this.#rows.values()].flatMap(row => row.operators ?? []))].sort();
	}

	/** Whether only a call decides which type it stands for. */
	isPolymorphic(oid: number): boolean {
		return this.#rows.get(oid)?.form === 'p';
	}

	/** The type itself as SQL, be it a domain, with no modifier. */
	exactName(oid: number): {cast: string; base: string} {
		const {schema, name} = this.#rows.get(oid)!;
		return {cast: `${quoteIdentifier(schema)}.${quoteIdentifier(name)}`, base: name};
	}

	/** The fields of a composite, under any domains. */
	fieldsOf(oid: number): readonly Attribute[] | undefined {
		const row = this.#rows.get(oid);
		return row?.form === 'd' ? this.fieldsOf(row.inner) : row?.form === 'c' ? (row.members as Attribute[]) : undefined;
	}

	/** Whether `ARRAY[…]` takes a value of the type. */
	fitsInArray(oid: number): boolean {
		const row = this.#rows.get(oid);
		return row === undefined || row.hasArray || row.form === 'array';
	}

	/** Whether a type is a domain that refuses NULL, by itself or through one under it. */
	isRequired(oid: number): boolean {
		const row = this.#rows.get(oid);
		return row?.form === 'd' && (row.required || this.isRequired(row.inner));
	}

	/** The default that a domain gives to a column with none of its own. */
	defaultOf(oid: number): string | undefined {
		return this.#rows.get(oid)?.fallback;
	}

	native(oid: number): NativeType {
		let native = this.#natives.get(oid);
		if (!native) {
			const row = this.#rows.get(oid);
			if (!row) return {kind: 'other', cast: 'pg_catalog.text', base: 'text'};
			const cast = `${row.schema === 'pg_catalog' ? row.schema : quoteIdentifier(row.schema)}.${quoteIdentifier(row.name)}`;
			const operators = row.operators && quoteIdentifier(row.operators);
			native =
				row.form === 'd'
					? this.native(row.inner)
					: {
							kind: this.#build(oid, row, -1).kind,
							cast,
							base: row.name,
							id: oid,
							operators,
							element: row.form === 'array' ? {oid: row.inner, native: this.native(row.inner)} : undefined,
							delimiter: row.delimiter,
							composites: this.#composites(oid),
						};
			this.#natives.set(oid, native);
		}

		return native;
	}

	#composites(oid: number): CompositeLayout[] | undefined {
		const row = this.#rows.get(oid);
		if (row?.form !== 'c') return row && row.form !== 'b' && row.form !== 'p' ? this.#composites(row.inner) : undefined;
		const fields = (row.members as Attribute[]).map(([name, type]) => [name, type] as const);
		return [{type: oid, relation: row.relation, fields}, ...fields.flatMap(([, type]) => this.#composites(type) ?? [])];
	}

	#build(oid: number, row: TypeRow, modifier: number): Codec {
		switch (row.form) {
			case 'array':
				return arrayCodec(this.codec(row.inner, modifier), {delimiter: this.#rows.get(row.inner)?.delimiter ?? ','});
			case 'd':
				return this.codec(row.inner, row.modifier);
			case 'e':
				return enumCodec(row.members as string[]);
			case 'r':
				return rangeCodec(this.codec(row.inner, -1));
			case 'm':
				return multirangeCodec(this.codec(row.inner, -1));
			case 'c': {
				const attributes = row.members as Attribute[];
				const names = attributes.map(([name]) => this.rename(name));
				// Fields that would hide each other in camel case keep the database's names.
				const distinct = new Set(names).size === names.length;
				const fields = attributes.map(([name, type, typeModifier, display], index) => ({
					name: distinct ? names[index]! : name,
					codec: this.codec(type, typeModifier, display),
				}));
				return compositeCodec(fields);
			}

			case 'b':
			case 'p':
				if (row.input === 'hstore_in') return hstoreCodec;
				if (row.input === 'vector_in' || row.input === 'halfvec_in') return vectorTextCodec;
				return row.input === 'citextin' ? textCodec() : (scalarCodec(oid, modifier) ?? otherCodec);
		}
	}
}
