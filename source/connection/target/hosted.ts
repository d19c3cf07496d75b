// A target as a host or another tool hands it out, put in the terms that the engines read.
import {UsageError} from '../../errors/index.js';
import {parseChoice, parseSeconds} from './address-parameters.js';

/** What a URL asks for that is an option of `open`. */
export interface Hints {
	max?: number;
	acquireTimeoutMs?: number;
	prepare?: false;
	schemas?: string[];
}

/** Takes off what a file or a shell may leave around a target, and JDBC's prefix. */
function unwrapped(target: string): string {
	const text = /^\s*(["'])(.*)\1\s*$/s.exec(target)?.[2] ?? target;
	const bare = text.trimStart().replace(/^jdbc:(?=\w+:\/\/)/i, '');
	// Such a part would pass for the end of a host or a database, which errors show.
	if (
		/;\s*(?:password|pwd)\s*=|^[^?\s]*&password=/i.test(
			bare.replace(/(?<=^|\s)password\s*=\s*(?:'(?:[^'\\]|\\.)*'|\S*)|^\w+:\/\/[^/?;]*:[^/?]*@/s, ''),
		)
	) {
		throw new UsageError(
			'The target is malformed: its password follows a ; or an &. Separate key=value pairs by spaces, and start the parameters of a URL with ?.',
		);
	}

	return bare;
}

const isOn = (name: string, value: string): boolean =>
	['true', '1'].includes(parseChoice(name, value.toLowerCase(), ['true', '1', 'false', '0']));

function parseCount(name: string, value: string, least: number): number {
	if (/^\d{1,9}$/.test(value) && Number(value) >= least) return Number(value);
	throw new UsageError(`${name} must be a whole number, ${least} or more.`);
}

/** `ssl=true` is libpq's `require` on PostgreSQL. Elsewhere it is mysql2's, which checks the certificate. */
function sslMode(value: string, isPostgres: boolean): string {
	const checks = /^\{\s*(?:"rejectUnauthorized"\s*:\s*(true|false)\s*)?}$/.exec(value);
	if (checks) return checks[1] === 'false' ? 'require' : 'verify-full';
	if (value === 'no-verify') return 'require';
	return isOn('ssl', value) ? (isPostgres ? 'require' : 'verify-full') : 'disable';
}

const strictness = ['disable', 'require', 'verify-full'];

/** They tune another client in ways that relvar has no need of, or only label the URL. */
const idle = new Set([
	...['supa', 'uselibpqcompat', 'reconnect', 'autoReconnect', 'useUnicode', 'rewriteBatchedStatements'],
	...['reWriteBatchedInserts', 'cachePrepStmts', 'useServerPrepStmts', 'parseTime', 'stringtype'],
]);

/** Reads the parameters of other tools, one by one. */
class Translation {
	readonly hints: Hints = {};
	readonly pairs: [string, string][] = [];
	/** What each parameter other than `sslmode` asks of TLS. */
	readonly modes: string[] = [];
	schema: string | undefined;
	isPooled = false;
	readonly #isPostgres: boolean;

	constructor(isPostgres: boolean) {
		this.#isPostgres = isPostgres;
	}

	/** Says whether the parameter is one of them. */
	take(name: string, value: string): boolean {
		if (name === 'connection_limit' || name === 'connectionLimit') this.hints.max = parseCount(name, value, 1);
		else if (name === 'pool_timeout') this.hints.acquireTimeoutMs = parseSeconds(name, value) || Infinity;
		else if (name === 'statement_cache_size' || name === 'prepareThreshold') {
			if (parseCount(name, value, 0) === 0) this.hints.prepare = false;
		} else if (name === 'sslaccept') {
			const isStrict = parseChoice(name, value, ['strict', 'accept_invalid_certs']) === 'strict';
			this.modes.push(isStrict ? 'verify-full' : 'require');
		} else if (name === 'sslmode' && value === 'no-verify') this.modes.push('require');
		else if (name === 'ssl') this.modes.push(sslMode(value, this.#isPostgres));
		else return idle.has(name) || (this.#isPostgres ? this.#takePostgres(name, value) : this.#takeMysql(name, value));
		return true;
	}

	#takePostgres(name: string, value: string): boolean {
		if (name === 'schema') this.schema = value;
		else if (name === 'pgbouncer') this.isPooled = isOn(name, value);
		else if (name === 'currentSchema') this.pairs.push(['search_path', value]);
		else if (name === 'ApplicationName') this.pairs.push(['application_name', value]);
		else if (name === 'connectTimeout') this.pairs.push(['connect_timeout', value]);
		else return false;
		return true;
	}

	#takeMysql(name: string, value: string): boolean {
		if (name === 'useSSL') this.modes.push(isOn(name, value) ? 'require' : 'disable');
		else if (name === 'requireSSL' || name === 'verifyServerCertificate') {
			if (isOn(name, value)) this.modes.push(name === 'requireSSL' ? 'require' : 'verify-full');
		} else if (name === 'sslMode') this.pairs.push(['ssl-mode', value]);
		else if (name === 'connectTimeout') this.pairs.push(['connect_timeout', String(parseCount(name, value, 0) / 1000)]);
		else if (name === 'characterEncoding') parseChoice(name, value.toLowerCase(), ['utf8', 'utf-8']);
		else if (name === 'serverTimezone') parseChoice(name, value, ['UTC']);
		else return false;
		return true;
	}
}

function decoded(text: string): string | undefined {
	try {
		return decodeURIComponent(text);
	} catch {
		return undefined;
	}
}

/** The modes of either engine that promise less than each of `strictness`. */
const laxer: Record<string, RegExp> = {
	require: /^(?:disable|allow|prefer)/i,
	'verify-full': /^(?!verify.(?:full|identity))/i,
};

/** The target with Prisma's, JDBC's and the hosts' parameters turned into the engine's own, or into hints. */
export function readHosted(target: string): {address: string; hints: Hints} {
	const text = unwrapped(target);
	const [, location, query] = /^((?:postgres(?:ql)?|mysql|mariadb):\/\/[^?]*)\?(.*)$/is.exec(text.trimEnd()) ?? [];
	if (location === undefined) return {address: text, hints: {}};
	const found = new Translation(/^p/i.test(location));
	const kept = query!.split('&').filter(pair => {
		// With an @ or a #, it may be part of a password that was not escaped, which the engine will say.
		const [, name, raw] = /^(\w+)=([^@#]*)$/.exec(pair) ?? [];
		const value = raw === undefined ? undefined : decoded(raw);
		return value === undefined || !found.take(name!, value);
	});
	const {hints, pairs, modes, schema, isPooled} = found;
	if (isPooled) hints.prepare = false;
	// A pooler refuses a search path at the start of a session.
	if (schema && isPooled) hints.schemas = [schema];
	else if (schema) pairs.push(['search_path', `"${schema.replaceAll('"', '""')}"`]);
	const all = [...kept, ...pairs.map(([name, value]) => `${name}=${encodeURIComponent(value)}`)];
	// Where several speak of TLS, the strictest holds. The last parameter of a name wins.
	const mode = strictness.findLast(own => modes.includes(own));
	const named = all.flatMap(pair => /^ssl-?mode=(.*)/.exec(pair)?.[1] ?? []).at(-1);
	if (mode && (!named || laxer[mode]?.test(named))) all.push(`sslmode=${mode}`);
	return {address: all.length > 0 ? `${location}?${all.join('&')}` : location, hints};
}
