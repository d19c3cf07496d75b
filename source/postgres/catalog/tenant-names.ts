/*
A tenant's search path has the extensions' schemas after its own, or their types and operators would not be found.
PostgreSQL seeks tables there too, and `public` often holds both. So `DELETE FROM note`, for a tenant that lacks `note`,
would empty `public.note`. A statement that names such a table therefore follows a check, which fails as a missing
relation does. The server decides, since the catalog may be out of date.
*/
import type {Catalog} from '../../catalog/index.js';
import {LruCache, longestCached} from '../../connection/index.js';
import {type Statement, isSimple} from '../../engine/index.js';
import {bareNamesIn, quoteLiteral, splitStatements} from '../../sql/internal.js';
import {settingOf} from './search-path.js';

/** The statement to send, and what must go before it. */
interface Checked {
	readonly text: string;
	readonly check: string | undefined;
}

const byCatalog = new WeakMap<Catalog, TenantNames>();

export class TenantNames {
	/** The tenant's schema, and then those of the extensions. */
	readonly path: string;
	readonly #tenant: string;
	readonly #others: readonly string[];
	readonly #checked = new LruCache<Checked>(500);

	private constructor(catalog: Catalog, tenant: string) {
		this.#tenant = tenant;
		this.#others = (catalog.definition.extensions ?? []).filter(schema => schema !== tenant);
		this.path = settingOf([tenant, ...this.#others]);
	}

	static of(catalog: Catalog, tenant: string): TenantNames {
		if (!byCatalog.has(catalog)) byCatalog.set(catalog, new TenantNames(catalog, tenant));
		return byCatalog.get(catalog)!;
	}

	/** In a script of several statements each has its check just before it, since an earlier one may create or drop a table. */
	checked(statement: Statement): Checked {
		const {text} = statement;
		if (this.#others.length === 0) return {text, check: undefined};
		const known = this.#checked.get(text);
		if (known) return known;
		const parts = splitStatements(text, 'postgres');
		const checks = parts.map(part => this.#checkOf(bareNamesIn(part.text, part.words[0])));
		const script = (): string => parts.map((part, at) => (checks[at] ? `${checks[at]}; ` : '') + part.text).join('\n;');
		const made =
			parts.length > 1 && isSimple(statement)
				? {text: checks.some(Boolean) ? script() : text, check: undefined}
				: {text, check: checks[0]};
		return text.length > longestCached ? made : this.#checked.set(text, made);
	}

	/** An extension's own relations pass, such as PostGIS's `spatial_ref_sys`. So does all once a script has set another path. */
	#checkOf(names: readonly string[]): string | undefined {
		const list = (items: readonly string[]): string => items.map(item => quoteLiteral(item)).join(', ');
		const doubtful = [...new Set(names)];
		if (doubtful.length === 0) return undefined;
		return `SELECT pg_catalog.format('%I.%I', ${quoteLiteral(this.#tenant)}, c.relname)::pg_catalog.regclass
			FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
			WHERE c.relname IN (${list(doubtful)}) AND n.nspname IN (${list(this.#others)}) AND pg_catalog.pg_table_is_visible(c.oid)
			AND pg_catalog.current_setting('search_path') = ${quoteLiteral(this.path)}
			AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend d WHERE d.classid = c.tableoid AND d.objid = c.oid AND d.deptype = 'e')`;
	}
}
