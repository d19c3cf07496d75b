import {type Pairs, checkParameters, parseChoice, splitUrl} from '../../connection/index.js';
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
	sslmode: 'PGSSLMODE',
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

function urlPairs(url: string): Pairs {
	const known = [...names, 'ssl'];
	const {user, password, hosts, database, parameters} = splitUrl(url, known);
	checkParameters(parameters, known);
	const host = hosts.map(({host}) => host).join(',');
	const port = hosts.map(({port}) => port).join(',');
	return [
		...Object.entries({user, password, host, port, dbname: database}).filter(([, value]) => value !== ''),
		// libpq takes JDBC's spelling too.
		...parameters.map(([name, value]): [string, string] =>
			name === 'ssl'
				? ['sslmode', parseChoice('ssl', value, ['true', 'false']) === 'true' ? 'require' : 'disable']
				: [name, value],
		),
	];
}

function collect(pairs: Pairs): Parameters {
	checkParameters(pairs, names);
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

	return parameters;
}
