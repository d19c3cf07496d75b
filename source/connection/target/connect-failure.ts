import {ConnectionError, isError} from '../../errors/index.js';

/** What a driver or the network said, with nothing else attached. */
export interface Failure {
	readonly message: string;
	readonly code: string | undefined;
}

const checkAddress = 'Check that the server is running, and that the host and port are right.';

/** Matched against the code and the message together, since mysql2 gives every TLS failure the same code. */
const networkAdvice: [RegExp, string][] = [
	[/ECONNREFUSED/, `The connection was refused. ${checkAddress}`],
	[/ENOTFOUND|EAI_/, 'The host name was not found. Check its spelling, and your DNS.'],
	[/ENOENT|ENOTSOCK|ENOTDIR/, 'There is no such socket. Check that the server is running, and the path.'],
	[/EACCES|EPERM/, 'This process is not permitted to reach it. Check the permissions or the firewall.'],
	[/E(HOST|NET)UNREACH|EADDRNOTAVAIL/, 'There is no route to the host. Check the address and the network.'],
	[
		/ETIMEDOUT|timeout expired|connection timeout|timeout exceeded/,
		'The attempt timed out. Check the host, the port and any firewall, or raise connect_timeout.',
	],
	[
		/ALTNAME|does not match certificate/,
		"The server's certificate is for another host name. Connect by a name that it lists, or use sslmode=verify-ca.",
	],
	[
		/certificate (has expired|is not yet valid)/,
		"The server's certificate is out of date. Renew it, or check the clock.",
	],
	[
		/self.signed|unable to (verify|get)|certificate signature failure/,
		"The server's certificate is not signed by a trusted authority. Name the authority's file with sslrootcert (PostgreSQL) or ssl-ca (MySQL).",
	],
	[
		/does not support (SSL|secure)/,
		'The server does not offer TLS, which the target requires. Turn TLS on at the server, or use sslmode=prefer.',
	],
	[/ERR_SSL|SSL routines|HANDSHAKE_SSL/, 'The TLS handshake failed. Check the client certificate and TLS versions.'],
	[
		/ECONNRESET|EPIPE|CONNECTION_LOST|terminated unexpectedly|establishing an SSL/,
		'The other side broke off. Check that this port belongs to the database, and read its log.',
	],
];

/** Node reports a name with several addresses as an `AggregateError` with no message of its own. */
export function readFailure(error: unknown): Failure {
	if (!isError(error)) return {message: String(error), code: undefined};
	const members =
		error.name === 'AggregateError' ? ((error as AggregateError).errors as unknown[]).map(readFailure) : [];
	const code = 'code' in error && typeof error.code === 'string' ? error.code : members[0]?.code;
	return {message: members.map(({message}) => message).join('; ') || error.message.trim(), code};
}

/** Only a whole word goes, or a one-letter password would shred the message. */
function conceal(text: string, password: unknown): string {
	if (typeof password !== 'string' || password === '') return text;
	const escaped = password.replaceAll(/[$()*+.?[\\\]^{|}]/g, '\\$&');
	return text.replaceAll(new RegExp(password.length < 8 ? `(?<!\\w)${escaped}(?!\\w)` : escaped, 'g'), '***');
}

/** Words a failure to connect. `serverAdvice` knows the engine's own refusals. */
export function explainFailure(
	error: unknown,
	{label, password}: {label: string; password: unknown},
	serverAdvice: (failure: Failure) => string | undefined,
): ConnectionError {
	if (error instanceof ConnectionError) return error;
	const failure = readFailure(error);
	const evidence = `${failure.code ?? ''} ${failure.message}`;
	const advice = serverAdvice(failure) ?? networkAdvice.find(([pattern]) => pattern.test(evidence))?.[1];
	const message = conceal(failure.message, password);
	// The cause is a copy, since a driver's error can lead to its client and so to the password.
	const cause = Object.assign(new Error(message), {code: failure.code});
	const said = message.replace(/\.$/, '');
	return new ConnectionError(`Cannot connect to ${label}: ${said}.${advice ? ` ${advice}` : ''}`, {cause});
}
