import {type Pairs, checkParameters, splitUrl} from '../../../connection/index.js';
import {splitKeywords} from './keywords.js';
import {readService} from './service.js';

/** libpq's parameters, each with the variable that stands in for it. */
const variables = {
	host: 'PGHOST',
	hostaddr: 'PGHOSTADDR',
	port: 'PGPORT',
	dbname: 'PGDATABASE',
	user: 'PGUSER',
	password: 'PGPASSWORD',
	passfile: 'PGPASSFILE',
	service: 'PGSERVICE',
	options: 'PGOPTIONS',
	application_name: 'PGAPPNAME',
	fallback_application_name: undefined,
	connect_timeout: 'PGCONNECT_TIMEOUT',
	client_encoding: undefined,
	keepalives: undefined,
	keepalives_idle: undefined,
	keepalives_interval: undefined,
	keepalives_count: undefined,
	tcp_user_timeout: undefined,
	target_session_attrs: 'PGTARGETSESSIONATTRS',
	load_balance_hosts: 'PGLOADBALANCEHOSTS',
	channel_binding: 'PGCHANNELBINDING',
	gssencmode: 'PGGSSENCMODE',
	require_auth: 'PGREQUIREAUTH',
	sslmode: 'PGSSLMODE',
	sslsni: 'PGSSLSNI',
	sslnegotiation: 'PGSSLNEGOTIATION',
	sslrootcert: 'PGSSLROOTCERT',
	sslcert: 'PGSSLCERT',
	sslkey: 'PGSSLKEY',
	sslpassword: undefined,
	sslcrl: 'PGSSLCRL',
	ssl_min_protocol_version: 'PGSSLMINPROTOCOLVERSION',
	ssl_max_protocol_version: 'PGSSLMAXPROTOCOLVERSION',
};

type Name = keyof typeof variables;
export type Parameters = Partial<Record<Name, string>>;

const names = Object.keys(variables) as Name[];

/** The server's settings that a target may name as parameters. Any other goes in `options`. */
const serverSettings = [
	...['search_path', 'role', 'statement_timeout', 'lock_timeout', 'transaction_timeout', 'idle_session_timeout'],
	...['idle_in_transaction_session_timeout', 'default_transaction_isolation', 'default_transaction_read_only'],
	...['work_mem', 'jit', 'plan_cache_mode', 'synchronous_commit'],
];
const known = [...names, ...serverSettings];

function urlPairs(url: string): Pairs {
	const {user, password, hosts, database, parameters} = splitUrl(url, known);
	checkParameters(parameters, known);
	const host = hosts.map(({host}) => host).join(',');
	const port = hosts.map(({port}) => port).join(',');
	return [
		...Object.entries({user, password, host, port, dbname: database}).filter(([, value]) => value !== ''),
		...parameters,
	];
}

function collect(pairs: Pairs): Partial<Record<string, string>> {
	checkParameters(pairs, known);
	return Object.fromEntries(pairs);
}

/** Merges the target, its service and the environment. As in libpq, an empty value asks for the built-in default. */
export function readParameters(target = ''): Parameters {
	const text = target.trimStart();
	const given = collect(/^postgres(ql)?:/i.test(text) ? urlPairs(text.trimEnd()) : splitKeywords(text));
	const service = given.service ?? process.env.PGSERVICE;
	const shared = service ? collect(readService(service)) : {};
	const parameters: Parameters = {};
	for (const name of names) {
		const variable = variables[name];
		const value = given[name] ?? shared[name] ?? (variable && process.env[variable]);
		if (value) parameters[name] = value;
	}

	for (const name of serverSettings) {
		const value = (given[name] ?? shared[name])?.replaceAll(/[\s\\]/g, String.raw`\$&`);
		if (value) parameters.options = `${parameters.options ?? ''} -c ${name}=${value}`.trimStart();
	}

	return parameters;
}
