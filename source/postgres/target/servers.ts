import {existsSync} from 'node:fs';
import {isIP} from 'node:net';
import {hostLabel, parsePort} from '../../connection/index.js';
import {UsageError} from '../../errors/index.js';
import type {Parameters} from './libpq/parameters.js';

export interface Server {
	/** The name that the certificate and the password file know it by. */
	name: string;
	/** The host to dial, or the folder of its socket. */
	host: string;
	port: number;
}

/** Where Linux distributions, and PostgreSQL's own builds, put the socket. */
export const socketFolders = ['/var/run/postgresql', '/tmp'];

export const isSocket = (host: string): boolean => host.startsWith('/');

export function serverLabel(host: string, port: number): string {
	return isSocket(host) ? `${host}/.s.PGSQL.${port}` : hostLabel(host, port);
}

function defaultHost(port: number): string {
	return socketFolders.find(folder => existsSync(serverLabel(folder, port))) ?? 'localhost';
}

const list = (text: string | undefined): string[] => text?.split(',').map(item => item.trim()) ?? [];

/** Lines up the lists in `host`, `hostaddr` and `port`. */
export function listServers(parameters: Parameters): Server[] {
	const names = list(parameters.host);
	const addresses = list(parameters.hostaddr);
	const ports = list(parameters.port);
	const length = Math.max(names.length, addresses.length, 1);
	if (names.length > 0 && addresses.length > 0 && names.length !== addresses.length) {
		throw new UsageError(
			`The target lists ${names.length} in host and ${addresses.length} in hostaddr. Give as many of each.`,
		);
	}

	if (ports.length > 1 && ports.length !== length) {
		throw new UsageError(
			`The target lists ${ports.length} ports for ${length} hosts. Give one port, or one for each host.`,
		);
	}

	return Array.from({length}, (_, index) => {
		const [name = '', address = '', digits = ''] = [names[index], addresses[index], ports[index] ?? ports[0]];
		if (address && !isIP(address)) throw new UsageError('hostaddr must be an IP address. Put a name in host.');
		if (!isSocket(name) && /[\s:@/]/.test(name) && !isIP(name)) {
			throw new UsageError('A host must be a name, an IP address or the absolute path of a folder with a socket.');
		}

		const port = digits ? parsePort(digits) : 5432;
		const host = address || name || defaultHost(port);
		return {name: name || host, host, port};
	});
}
