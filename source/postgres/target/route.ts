import {isIP} from 'node:net';
import {userInfo} from 'node:os';
import {type ConnectionOptions, checkServerIdentity} from 'node:tls';
import type pg from 'pg';
import {type Tls, parseChoice, parseSeconds, resolveTls, sslModes, timerDelay} from '../../connection/index.js';
import type {SslOption} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';
import {userFile} from './libpq/files.js';
import type {Parameters} from './libpq/parameters.js';
import {filePassword} from './libpq/password-file.js';
import {type Server, isSocket, socketFolders} from './servers.js';

/** How to reach one server. */
export interface Route {
	config: pg.ClientConfig;
	/** The values of `config.ssl` to try, in order. */
	transports: (ConnectionOptions | false)[];
	password(): Promise<string>;
	needsChannelBinding: boolean;
	/** The ways of signing in that the server may ask for. */
	methods: readonly string[];
}

function choice<Choice extends string>(
	parameters: Parameters,
	name: keyof Parameters,
	choices: readonly Choice[],
): Choice | undefined {
	const text = parameters[name];
	return text === undefined ? undefined : parseChoice(name, text, choices);
}

const authMethods = ['password', 'md5', 'gss', 'sspi', 'scram-sha-256', 'oauth', 'none'];

/** `require_auth` lists the methods to allow, or with a `!` before each, those to refuse. */
function allowedMethods(list: string | undefined): readonly string[] {
	const items = list?.split(',') ?? [];
	const refuses = items.every(item => item.startsWith('!'));
	const named = items.map(item =>
		parseChoice('Each item of require_auth', refuses ? item.slice(1) : item, authMethods),
	);
	return authMethods.filter(method => named.includes(method) !== refuses);
}

function systemUser(): string {
	try {
		return userInfo().username;
	} catch {
		throw new UsageError('The target names no user, and this process has no user name. Add one, or set PGUSER.');
	}
}

/** Refuses the values that would promise what relvar does not do. */
export function checkUnused(parameters: Parameters): void {
	choice(parameters, 'target_session_attrs', [
		'any',
		'read-write',
		'read-only',
		'primary',
		'standby',
		'prefer-standby',
	]);
	choice(parameters, 'load_balance_hosts', ['disable', 'random']);
	choice(parameters, 'gssencmode', ['disable', 'prefer']);
	// The server looks only at the letters and digits.
	if (!/^(utf8|unicode|auto)$/i.test(parameters.client_encoding?.replaceAll(/[^a-z\d]/gi, '') ?? 'auto')) {
		throw new UsageError('client_encoding must be UTF8. The server converts from the encoding of the database.');
	}
}

export function readTls(parameters: Parameters, option: SslOption | undefined, servers: Server[]): Tls {
	const mode = choice(parameters, 'sslmode', sslModes);
	const versions = ['TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'] as const;
	const settings = {
		passphrase: parameters.sslpassword,
		minVersion: choice(parameters, 'ssl_min_protocol_version', versions),
		maxVersion: choice(parameters, 'ssl_max_protocol_version', versions),
	};
	const files = {
		ca: parameters.sslrootcert ?? userFile('.postgresql/root.crt'),
		cert: parameters.sslcert ?? userFile('.postgresql/postgresql.crt'),
		key: parameters.sslkey ?? userFile('.postgresql/postgresql.key'),
		crl: parameters.sslcrl ?? userFile('.postgresql/root.crl'),
	};
	return resolveTls({mode, settings, ...files}, servers.every(({host}) => isSocket(host)) ? false : option);
}

function transports({mode, options}: Tls, server: Server, tellsName: boolean): Route['transports'] {
	if (mode === 'disable' || isSocket(server.host)) return [false];
	// pg checks the host that it dials, which `hostaddr` and `servername` both overrule.
	const name = options.servername ?? server.name;
	const check = options.checkServerIdentity ?? checkServerIdentity;
	const secure: ConnectionOptions = {
		...options,
		servername: tellsName ? (isIP(name) ? undefined : name) : '',
		checkServerIdentity: (_, certificate) => (mode === 'verify-full' ? check(name, certificate) : undefined),
	};
	if (mode === 'allow') return [false, secure];
	return mode === 'prefer' ? [secure, false] : [secure];
}

/** Spells out every setting that pg would otherwise take from the environment by rules of its own. */
export function planRoute(parameters: Parameters, tls: Tls, server: Server, timeoutMs: number): Route {
	const {host, port, name} = server;
	const user = parameters.user ?? systemUser();
	const database = parameters.dbname ?? user;
	const binding = choice(parameters, 'channel_binding', ['disable', 'prefer', 'require']) ?? 'disable';
	const isDirect = choice(parameters, 'sslnegotiation', ['postgres', 'direct']) === 'direct' && !isSocket(host);
	const ways = transports(tls, server, choice(parameters, 'sslsni', ['0', '1']) !== '0');
	if (isDirect && ways.includes(false))
		throw new UsageError('sslnegotiation=direct needs sslmode=require or stricter.');
	const timeout = parameters.connect_timeout;
	const hosts = socketFolders.includes(name) ? [name, 'localhost'] : [name];
	return {
		config: {
			host,
			port,
			user,
			database,
			options: parameters.options,
			application_name: parameters.application_name,
			fallback_application_name: parameters.fallback_application_name,
			connectionTimeoutMillis: timerDelay(timeout === undefined ? timeoutMs : parseSeconds('connect_timeout', timeout)),
			keepAlive: choice(parameters, 'keepalives', ['0', '1']) !== '0',
			keepAliveInitialDelayMillis: parseSeconds('keepalives_idle', parameters.keepalives_idle ?? '30'),
			enableChannelBinding: binding !== 'disable',
			sslnegotiation: isDirect ? 'direct' : 'postgres',
		},
		transports: ways,
		password: async () => parameters.password ?? filePassword(parameters.passfile, {hosts, port, database, user}),
		needsChannelBinding: binding === 'require',
		methods: allowedMethods(parameters.require_auth),
	};
}
