import type {CatalogDefinition} from '../../../catalog/index.js';
import type {Statement} from '../../../engine/index.js';
import {setConfig, settingOf} from '../../catalog/search-path.js';

const [path, left] = [
	"pg_catalog.current_setting('search_path')",
	"NULLIF(pg_catalog.current_setting('relvar.left', true), '')",
];

// The server keeps the path that was left, so that a rollback to a savepoint cannot part the two. It is never empty.
const entering = `SELECT ${setConfig('relvar.left', `COALESCE(${left}, ' ' || ${path})`)}, ${setConfig('search_path', '$1')}`;
const leaving: Statement = {
	text: `SELECT ${setConfig('search_path', `COALESCE(pg_catalog.ltrim(${left}), ${path})`)}, ${setConfig('relvar.left', "''")}`,
	values: [],
	once: true,
};

/** A tenant's schema, and then those of the extensions. */
export const pathOf = ({searchPath, extensions = []}: CatalogDefinition): string =>
	settingOf([...new Set([...searchPath, ...extensions])]);

/** Which tenant's search path a transaction has. Each is set for that transaction only, and only when a statement needs it. */
export class TenantPath {
	/** `undefined` for the session's own, and `null` where that is not known. */
	#held: CatalogDefinition | undefined | null;
	#wasUsed = false;

	/** For a new transaction. */
	reset(): void {
		this.#held = undefined;
		this.#wasUsed = false;
	}

	/** After a rollback to a savepoint, or SQL that may have set a path. */
	doubt(): void {
		if (this.#wasUsed) this.#held = null;
	}

	/** The statement that must go before those of this tenant, or of none, if any must. */
	take(wanted: CatalogDefinition | undefined): Statement | undefined {
		if (wanted === this.#held) return undefined;
		this.#held = wanted;
		this.#wasUsed = true;
		return wanted ? {text: entering, values: [pathOf(wanted)], once: true} : leaving;
	}
}
