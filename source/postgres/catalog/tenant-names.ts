/*
A tenant's search path has the extensions' schemas after its own, or their types and operators would not be found.
PostgreSQL seeks tables there too, and `public` often holds both. So `DELETE FROM note`, for a tenant that lacks `note`,
would empty `public.note`. A statement that names such a table therefore follows a check, which fails as a missing
relation does. The server decides, since the catalog may be out of date.
*/
import type {Catalog} from '../../catalog/index.js';
import {LruCache, longestCached} from '../../connection/index.js';
import {type Statement, isSimple} from '../../engine/index.js';
import {type Token, codeOf, nameIn, quoteLiteral, splitStatements, tablesIn, words} from '../../sql/internal.js';
import {settingOf} from './search-path.js';

const rowVerbs = words('select values table with insert update delete merge explain');
/** What comes before a relation's name in DDL, in a utility command or in a DO block, where `tablesIn` does not look. */
const beforeName = words(`table view sequence index lock copy vacuum analyze cluster truncate on of partition inherit
	inherits references`);
const beforeNameInBlock = new Set([...beforeName, ...words('from join into update')]);
const fillers = words('if not exists only concurrently full verbose table (');
const sequenceCalls = words('nextval currval setval');

/** The bare names that follow those words, less those that the code creates. */
function namesAfter(code: readonly Token[], leaders: ReadonlySet<string>): {used: string[]; created: string[]} {
	const word = (at: number): string => code[at]?.text.toLowerCase() ?? '';
	const found = {used: [] as string[], created: [] as string[]};
	for (let at = 0, creates = false; at < code.length; at++) {
		creates = word(at) === 'create' || (creates && word(at) !== ';');
		if (!leaders.has(word(at))) continue;
		const isTarget = creates && /^(?:table|view|sequence|index)$/.test(word(at));
		creates = false;
		while (fillers.has(word(at + 1))) at++;
		const name = code[at + 1];
		if ((name?.kind === 'word' || name?.kind === 'quoted') && word(at + 2) !== '.')
			found[isTarget ? 'created' : 'used'].push(nameIn(name, 'postgres'));
	}

	return found;
}

/** The names in `nextval('name')` and `'name'::regclass`. */
function namesInLiterals(code: readonly Token[]): string[] {
	const word = (at: number): string => code[at]?.text.toLowerCase() ?? '';
	return code.flatMap(({text}, at) => {
		const isName =
			sequenceCalls.has(word(at - 2)) || `${word(at + 1)}${word(at + 2)}${word(at + 3)}`.startsWith('::regclass');
		const [name, more] = isName && text.startsWith("'") ? codeOf(text.slice(1, -1), 'postgres') : [];
		return name && !more ? nameIn(name, 'postgres') : [];
	});
}

function bareNamesIn(text: string, verb: string): string[] {
	const body = verb === 'do' ? /(\$\w*\$)(.*)\1|'(.*)'/s.exec(text) : undefined;
	const sql = body ? (body[2] ?? body[3]!.replaceAll("''", "'")) : text;
	const code = codeOf(sql, 'postgres');
	const leaders = body ? beforeNameInBlock : rowVerbs.has(verb) ? new Set<string>() : beforeName;
	const {used, created} = namesAfter(code, leaders);
	const tables = tablesIn(sql, 'postgres').flatMap(({name, schema}) => (schema === undefined ? name : []));
	return [...new Set([...tables, ...used, ...namesInLiterals(code)])].filter(name => !created.includes(name));
}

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
	/** The tenant's relations that have no namesake in those other schemas. */
	readonly #safe = new Set<string>();
	readonly #checked = new LruCache<Checked>(500);

	private constructor(catalog: Catalog, tenant: string) {
		this.#tenant = tenant;
		this.#others = (catalog.definition.extensions ?? []).filter(schema => schema !== tenant);
		this.path = settingOf([tenant, ...this.#others]);
		for (const {schema, name} of this.#others.length > 0 ? catalog.relations : [])
			if (schema === tenant && !this.#others.some(other => catalog.find({schema: other, name}))) this.#safe.add(name);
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
		const checks = parts.map(part => this.#checkOf(bareNamesIn(part.text, part.words[0] ?? '')));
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
		const doubtful = names.filter(name => !this.#safe.has(name));
		if (doubtful.length === 0) return undefined;
		return `SELECT pg_catalog.format('%I.%I', ${quoteLiteral(this.#tenant)}, c.relname)::pg_catalog.regclass
			FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
			WHERE c.relname IN (${list(doubtful)}) AND n.nspname IN (${list(this.#others)}) AND pg_catalog.pg_table_is_visible(c.oid)
			AND pg_catalog.current_setting('search_path') = ${quoteLiteral(this.path)}
			AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend d WHERE d.classid = c.tableoid AND d.objid = c.oid AND d.deptype = 'e')`;
	}
}
