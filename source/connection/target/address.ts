import {isIPv6} from 'node:net';
import {UsageError} from '../../errors/index.js';
import type {Pairs} from './address-parameters.js';

/** The parts of a database URL, decoded. A part that is left out is empty. */
interface SplitUrl {
	user: string;
	password: string;
	hosts: {host: string; port: string}[];
	database: string;
	parameters: Pairs;
}

const escaping = 'In a user name or password, write @ as %40, / as %2F, ? as %3F, # as %23 and % as %25.';

/** The URL stays out of the message: once it is malformed, any part of it may be the password. */
function malformed(problem: string): UsageError {
	return new UsageError(`The URL is malformed: ${problem}. ${escaping}`);
}

function decode(text: string, part: string): string {
	let decoded: string;
	try {
		decoded = decodeURIComponent(text);
	} catch {
		throw malformed(`its ${part} has a % that starts no valid escape`);
	}

	if (decoded.includes('\0')) throw malformed(`its ${part} has a NUL character`);
	return decoded;
}

function cut(text: string, separator: string): [before: string, after: string] {
	const index = text.indexOf(separator);
	return index === -1 ? [text, ''] : [text.slice(0, index), text.slice(index + 1)];
}

function splitHost(text: string): {host: string; port: string} {
	const match = /^(?:\[(?<address>[^\]]*)\]|(?<name>[^:[\]\s]*))(?::(?<port>[^:]*))?$/.exec(text);
	if (!match) throw malformed('a host must be a name, an IPv4 address or an IPv6 address in brackets, then :port');
	const {address, name, port = ''} = match.groups!;
	const host = decode(address ?? name!, 'host');
	if (address !== undefined && !isIPv6(host)) throw malformed('its brackets do not hold an IPv6 address');
	return {host, port};
}

function splitQuery(query: string): Pairs {
	return query
		.split('&')
		.filter(Boolean)
		.map(pair => {
			if (!pair.includes('=')) throw malformed('a parameter has no "=" and value');
			const [name, value] = cut(pair, '=');
			return [decode(name, 'query'), decode(value, 'query')];
		});
}

/** Splits a URL by libpq's grammar, which unlike `URL` takes several hosts, or none, and leaves a + as it is. */
export function splitUrl(url: string, knownParameters: readonly string[]): SplitUrl {
	const scheme = /^[a-z]+:\/\//i.exec(url);
	if (!scheme) throw malformed('it does not start with a scheme and //');
	if (url.includes('#')) throw malformed('it has a # that is not escaped');
	const [location, query] = cut(url.slice(scheme[0].length), '?');
	const [authority, path] = cut(location, '/');

	// A / or ? in a password ends the authority early, and the password's head would pass for a host or port.
	if (path.includes('@')) throw malformed('it has an @ after the first /');
	if (query.includes('@')) {
		const isPlainQuery = query.split('&').every(pair => knownParameters.includes(cut(pair, '=')[0]));
		if (!isPlainQuery || (authority === location && authority.includes(':'))) {
			throw malformed('it has an @ after the first ?');
		}
	}

	const at = authority.lastIndexOf('@');
	const [user, password] = cut(authority.slice(0, Math.max(at, 0)), ':');
	return {
		user: decode(user, 'user name'),
		password: decode(password, 'password'),
		hosts: authority
			.slice(at + 1)
			.split(',')
			.map(splitHost),
		database: decode(path, 'database name'),
		parameters: splitQuery(query),
	};
}

/** A host and port as a URL has them. */
export function hostLabel(host: string, port: number): string {
	// Node takes milliseconds to compile its pattern for IPv6.
	return host.includes(':') && isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}
