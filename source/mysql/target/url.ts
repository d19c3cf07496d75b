import {
	type SslMode,
	type Tls,
	checkParameters,
	parseChoice,
	parsePort,
	parseSeconds,
	resolveTls,
	splitUrl,
	sslModes,
} from '../../connection/index.js';
import type {SslOption} from '../../engine/index.js';
import {UsageError} from '../../errors/index.js';

export interface Server {
	host: string;
	port: number;
	socketPath: string | undefined;
}

/** What a `mysql://` or `mariadb://` URL asks for. */
export interface Target {
	servers: Server[];
	user: string;
	password: string;
	database: string | undefined;
	tls: Tls;
	connectTimeoutMs: number | undefined;
	allowPublicKeyRetrieval: boolean;
}

const names = [
	'user',
	'password',
	'socket',
	'connect_timeout',
	'charset',
	'allowPublicKeyRetrieval',
	'ssl-mode',
	'ssl-ca',
	'ssl-cert',
	'ssl-key',
	'ssl-crl',
	'sslpassword',
] as const;
type Name = (typeof names)[number];

const aliases: Partial<Record<string, Name>> = {
	socketPath: 'socket',
	'connect-timeout': 'connect_timeout',
	sslmode: 'ssl-mode',
	sslrootcert: 'ssl-ca',
	sslcert: 'ssl-cert',
	sslkey: 'ssl-key',
};

const known = [...names, ...Object.keys(aliases)];

const mysqlModes: Partial<Record<string, SslMode>> = {
	disabled: 'disable',
	preferred: 'prefer',
	required: 'require',
	'verify-identity': 'verify-full',
};

function parseMode(text: string): SslMode {
	const word = parseChoice('ssl-mode', text.toLowerCase().replaceAll('_', '-'), [
		...Object.keys(mysqlModes),
		...sslModes,
	]);
	return mysqlModes[word] ?? (word as SslMode);
}

export function readTarget(url: string, ssl: SslOption | undefined): Target {
	const {user, password, hosts, database, parameters} = splitUrl(url.trim(), known);
	checkParameters(parameters, known);
	const given: Partial<Record<Name, string>> = Object.fromEntries(
		parameters.filter(([, value]) => value !== '').map(([name, value]) => [aliases[name] ?? name, value]),
	);
	if (given.socket !== undefined && hosts.length > 1) {
		throw new UsageError('The URL has both a socket and several hosts. Leave out one or the other.');
	}

	parseChoice('charset', given.charset?.toLowerCase() ?? 'utf8mb4', ['utf8mb4']);
	const {'ssl-ca': ca, 'ssl-cert': cert, 'ssl-key': key, 'ssl-crl': crl, connect_timeout: timeout} = given;
	// As in MySQL's own client, naming an authority asks for it to be checked.
	const modeText = given['ssl-mode'] ?? (ca === undefined || ca === 'system' ? undefined : 'verify-ca');
	const mode = modeText === undefined ? undefined : parseMode(modeText);
	const retrieval = given.allowPublicKeyRetrieval ?? 'false';
	return {
		servers: hosts.map(({host, port}) => ({
			host: host === '' || host.startsWith('/') ? 'localhost' : host,
			port: port === '' ? 3306 : parsePort(port),
			socketPath: given.socket ?? (host.startsWith('/') ? host : undefined),
		})),
		user: given.user ?? user,
		password: given.password ?? password,
		database: database === '' ? undefined : database,
		tls: resolveTls({mode, ca, cert, key, crl, settings: {passphrase: given.sslpassword}}, ssl),
		connectTimeoutMs: timeout === undefined ? undefined : parseSeconds('connect_timeout', timeout),
		allowPublicKeyRetrieval: parseChoice('allowPublicKeyRetrieval', retrieval, ['true', 'false']) === 'true',
	};
}
