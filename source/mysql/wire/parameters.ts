import {isDate, isUint8Array} from 'node:util/types';
import type {Catalog, RelationDefinition} from '../../catalog/index.js';
import {LruCache, longestCached} from '../../connection/index.js';
import {type Statement, Untyped} from '../../engine/index.js';
import {ValueError, atPath, describeValue} from '../../errors/index.js';
import {Value} from '../../record/index.js';
import {JsonNumber, type Stored, literalOf, textCodec, timestampCodec} from '../../types/index.js';
import {admit, jsonOf} from '../catalog/json.js';
import type {Server} from '../server.js';
import {type ParameterUse, parameterUses} from '../sql/parameter-uses.js';

const timestamp = timestampCodec({zone: false, zero: true});
const text = textCodec({nul: true});

/** A use, with the type of the column on its other side where the catalog shows that. */
type Use = ParameterUse & {readonly base?: string | undefined};

/** What to send, and the SQL that stands for it if that is more than a question mark. */
type Bound = readonly [value: Stored | null, sql?: string];

const givesJson = /^json_(?:extract|query|array|object|keys)$/;
const givesJsonText = /^json_(?:value|unquote)$/;
const givesTime = /^(?:time|timediff|maketime|sec_to_time)$/;

/** A value with the type that keeps it exact, if it is a number in plain digits. The server would take it for a double. */
function exactly(value: string | number | bigint | boolean | JsonNumber): Bound | undefined {
	const digits = String(typeof value === 'boolean' ? Number(value) : value);
	const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d{1,30}))?$/.exec(digits) ?? [];
	if (whole === undefined || whole.length + fraction.length > 65) return undefined;
	return [digits, `CAST(? AS ${!fraction && whole.length <= 18 ? 'SIGNED' : `DECIMAL(65, ${fraction.length})`})`];
}

/** Whether the server is to take a number as one. Given that, it compares text as numbers, and 0 equals nearly any. */
function wantsNumber({context, base = '', ordered}: Use): boolean {
	// To an ENUM or a SET, a number is the place of a label.
	const isText = /char$|text$|^enum$|^set$/.test(base);
	if (context === 'compared') return base === 'year' || base === 'bit' || (ordered === true && !isText);
	return context !== 'other' && base !== 'json' && !isText;
}

/** Whether the server would take the text of a value for a JSON string. */
function wantsJson({context, base, call = '', indirect}: Use, {mariadb}: Server): boolean {
	if (indirect) return false;
	if (context !== 'compared') return context === 'json';
	// MariaDB compares JSON by its text.
	return !mariadb && (base === 'json' || givesJson.test(call));
}

/**
 * MySQL compares `time IN (?, ?)` as text, giving each parameter six decimals, so a TIME with fewer matches none, and
 * NOT IN matches every row. As numbers they compare rightly. Without CONCAT, it would read '12:10:10' as a date.
 */
function timeInList({listed, base, call = ''}: Use, {mariadb}: Server): string | undefined {
	return listed && !mariadb && (base === 'time' || givesTime.test(call))
		? '(CAST(CONCAT(?) AS TIME(6)) + 0)'
		: undefined;
}

function bindScalar(value: number | bigint | boolean | JsonNumber, use: Use, server: Server): Bound {
	if (typeof value === 'number' && !Number.isFinite(value))
		throw new ValueError(`MySQL has no NaN or infinity, and got ${describeValue(value)}`);
	const {base, call = '', ordered} = use;
	if (!ordered && wantsJson(use, server)) return [jsonOf(server).encode(value), "JSON_EXTRACT(?, '$')"];
	// MySQL reads a bare parameter as signed before it casts it.
	if (call === 'unsigned' && typeof value === 'bigint') return [String(value), 'CONCAT(?)'];
	if (wantsNumber(use)) return exactly(value) ?? [String(value), typeof value === 'number' ? '(? * 1e0)' : undefined];
	// MariaDB's JSON_VALUE gives 1 for true.
	const isJsonText = givesJson.test(call) || (givesJsonText.test(call) && !(server.mariadb && call === 'json_value'));
	if (base === 'json' || isJsonText) return [jsonOf(server).encode(value)];
	return [String(typeof value === 'boolean' ? Number(value) : value)];
}

/**
 * MariaDB does not say what type it expects, so the JavaScript value decides. All but bytes travel as text, and the SQL
 * gives the type: MySQL keeps the type that a parameter once had, and would turn a later '007' into 7.
 */
function bindValue(given: unknown, use: Use, server: Server): Bound {
	const value = given instanceof Value ? given[literalOf]() : given;
	if (value === null) return [null];
	if (typeof value === 'string' && use.context === 'assigned' && use.base === 'json' && !server.mariadb)
		return [admit(text.encode(value))];
	if (typeof value === 'string')
		return (use.context === 'arithmetic' ? exactly(value) : undefined) ?? [text.encode(value), timeInList(use, server)];
	if (
		typeof value === 'number' ||
		typeof value === 'bigint' ||
		typeof value === 'boolean' ||
		value instanceof JsonNumber
	)
		return bindScalar(value, use, server);
	if (isDate(value)) return [timestamp.encode(value)];
	if (isUint8Array(value)) {
		// Where nothing else gives a parameter its type, MySQL takes it for text.
		const sql = use.context === 'other' && !server.mariadb ? 'CAST(? AS BINARY)' : undefined;
		return [Buffer.from(value.buffer, value.byteOffset, value.length), sql];
	}

	// As JSON text it would equal nothing, so that NOT IN would match every row.
	if (Array.isArray(value) && use.context === 'compared')
		throw new ValueError(
			'an array is one value, not a list; use sql.list(values), or JSON.stringify it to compare JSON',
		);
	const isStoredAsText = use.base !== undefined && use.base !== 'json';
	const json = jsonOf(isStoredAsText ? {mariadb: true} : server).encode(value);
	return [json, wantsJson(use, server) ? "JSON_EXTRACT(?, '$')" : undefined];
}

const byCatalog = new WeakMap<Catalog, Binder>();

/** Encodes the values of hand-written SQL, each by what the statement does with it. */
export class Binder {
	/** The relations that a name may mean. */
	readonly relations: readonly RelationDefinition[];
	readonly #readings = new LruCache<{strings: string[]; uses: Use[]}>(500);

	private constructor(relations: readonly RelationDefinition[]) {
		this.relations = relations;
	}

	/** The one for a call's catalog. A tenant's relations hide their namesakes. */
	static of(catalog: Catalog | undefined, tenant: string | undefined): Binder {
		if (!catalog) return new Binder([]);
		if (!byCatalog.has(catalog)) {
			const {relations} = catalog.definition;
			const own = relations.filter(({schema}) => schema === tenant);
			const names = new Set(own.map(({name}) => name));
			byCatalog.set(catalog, new Binder([...own, ...relations.filter(({name}) => !names.has(name))]));
		}

		return byCatalog.get(catalog)!;
	}

	/** The text and values to send. */
	bind(statement: Statement, server: Server): {sql: string; values: (Stored | null)[]} {
		const {text: given} = statement;
		if (!statement.values.some(value => value instanceof Untyped))
			return {sql: given, values: statement.values as (Stored | null)[]};
		const {strings, uses} =
			given.length > longestCached
				? this.#read(given)
				: (this.#readings.get(given) ?? this.#readings.set(given, this.#read(given)));
		let sql = strings[0]!;
		const values = statement.values.map((parameter, index) => {
			try {
				const [value, own] =
					parameter instanceof Untyped ? bindValue(parameter.value, uses[index]!, server) : [parameter];
				sql += (own ? ` ${own}` : '?') + strings[index + 1]!;
				return value;
			} catch (error) {
				throw atPath(error, `$${index + 1}`);
			}
		});
		return {sql, values};
	}

	/** A column's type is known where it is the same in all the relations that the statement names. */
	#read(sql: string): {strings: string[]; uses: Use[]} {
		const {strings, uses, names} = parameterUses(sql);
		const bases = new Map<string | undefined, string | undefined>();
		const named = this.relations.filter(({name}) => names.has(name.toLowerCase()));
		for (const relation of named) {
			for (const {name, native} of relation.columns) {
				const key = name.toLowerCase();
				bases.set(key, bases.has(key) && bases.get(key) !== native.base ? undefined : native.base);
			}
		}

		const baseOf = ({column, into}: ParameterUse): string | undefined => {
			const [table, other] = into ? named.filter(({name}) => name.toLowerCase() === into[0]) : [];
			return table && !other ? table.columns[into![1]]?.native.base : bases.get(column);
		};

		return {strings, uses: uses.map(use => ({...use, base: baseOf(use)}))};
	}
}
