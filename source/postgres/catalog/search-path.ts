import type {Connection, Result, SessionPath, Statement} from '../../engine/index.js';

/** The names in a value of `search_path`. */
function namesIn(setting: string): string[] {
	const parts = setting.match(/"(?:[^"]|"")*"|[^\s,]+/g) ?? [];
	return parts.map(part => (part.startsWith('"') ? part.slice(1, -1).replaceAll('""', '"') : part.toLowerCase()));
}

export const settingOf = (names: readonly string[]): string =>
	names.map(name => (/^[a-z_][a-z\d_]*$/.test(name) ? name : `"${name.replaceAll('"', '""')}"`)).join(', ');

export const samePath = (a: string, b: string): boolean => settingOf(namesIn(a)) === settingOf(namesIn(b));

/** The call that gives a setting the value of some SQL, by default for the transaction alone. */
export const setConfig = (name: string, value: string, local = true): string =>
	`pg_catalog.set_config('${name}', ${value}, ${String(local)})`;

const setLocally = (value: string): string => setConfig('search_path', value);

/**
 * The search path of all the sessions of one database, so that a bare name means one table on each: the option
 * `schemas`, then the server's own path, and then the schemas of the extensions' operators.
 */
export class SearchPath {
	/** The option `schemas`. */
	readonly given: readonly string[] | undefined;
	/** The schemas of a path that the program has set. That takes the place of the option and of the server's. */
	adopted: readonly string[] = [];
	names: readonly string[] = [];
	/** Those as a value of `search_path`. */
	setting = '';
	#original: readonly string[] | undefined;
	#home: readonly string[] = [];
	#behind: readonly string[] = [];

	constructor(given: readonly string[] | undefined) {
		this.given = given;
	}

	/** The schemas that come before the server's own path. */
	get ahead(): readonly string[] {
		return this.adopted.length > 0 ? [] : (this.given ?? []);
	}

	/** The path without what relvar adds. */
	get home(): readonly string[] {
		return this.#home;
	}

	/** The schemas of the extensions that the server's own path lacks. */
	get behind(): readonly string[] {
		return this.#behind;
	}

	get isKnown(): boolean {
		return this.#original !== undefined;
	}

	/** Takes the server's own path from the first session. */
	learnFromFirstSession(setting: string): void {
		if (this.#original) return;
		this.#original = this.#home = namesIn(setting);
		this.#update();
	}

	/** Makes sure that the operators in these schemas are found. `visible` are those that the server's own path has. */
	reach(schemas: readonly string[], visible: readonly string[]): void {
		this.#behind = [...new Set([...this.#behind, ...schemas])].filter(schema => !visible.includes(schema));
		this.#update();
	}

	adopt({setting, schemas}: SessionPath): boolean {
		const original = this.#original!;
		const isReset = [original, [...(this.given ?? []), ...original]].some(names => samePath(setting, settingOf(names)));
		if (isReset && this.adopted.length === 0) return false;
		[this.#home, this.adopted] = isReset ? [original, []] : [namesIn(setting), schemas];
		this.#update();
		return true;
	}

	/** Runs statements under the server's own path, by which the catalog spells the names of types. */
	async underServerPath(connection: Connection, statements: readonly Statement[]): Promise<Result[]> {
		const home = settingOf(this.#home);
		if (!connection.session.inTransaction && home === this.setting) return connection.runAll(statements);
		const saved = "pg_catalog.set_config('relvar.path', pg_catalog.current_setting('search_path'), true)";
		const results = await connection.runAll([
			{text: `SELECT ${saved}, ${setLocally('$1')}`, values: [home], once: true},
			...statements,
			{text: `SELECT ${setLocally("pg_catalog.current_setting('relvar.path')")}`, values: [], once: true},
		]);
		return results.slice(1, -1);
	}

	#update(): void {
		this.names = [...new Set([...this.ahead, ...this.#home, ...this.#behind])];
		this.setting = settingOf(this.names);
	}
}
