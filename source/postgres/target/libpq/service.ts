import {existsSync, readFileSync} from 'node:fs';
import {join} from 'node:path';
import type {Pairs} from '../../../connection/index.js';
import {UsageError} from '../../../errors/index.js';
import {userFile} from './files.js';

function readSection(path: string, service: string): Pairs | undefined {
	const lines = readFileSync(path, 'utf8')
		.split('\n')
		.map(line => line.trim());
	const start = lines.indexOf(`[${service}]`);
	if (start === -1) return undefined;
	const pairs: [string, string][] = [];
	for (let index = start + 1; index < lines.length && !lines[index]!.startsWith('['); index++) {
		const line = lines[index]!;
		if (line === '' || line.startsWith('#')) continue;
		const equals = line.indexOf('=');
		if (equals === -1) throw new UsageError(`Line ${index + 1} of ${path} is not of the form key=value.`);
		pairs.push([line.slice(0, equals), line.slice(equals + 1)]);
	}

	return pairs;
}

/** The parameters that the user's service file, or else the system's, gives to a service. */
export function readService(service: string): Pairs {
	const {PGSERVICEFILE, PGSYSCONFDIR} = process.env;
	const paths = [PGSERVICEFILE ?? userFile('.pg_service.conf'), PGSYSCONFDIR && join(PGSYSCONFDIR, 'pg_service.conf')];
	for (const path of paths) {
		const pairs = path && existsSync(path) ? readSection(path, service) : undefined;
		if (pairs) return pairs;
	}

	throw new UsageError(`The service "${service}" is not defined. Add it to ~/.pg_service.conf, or set PGSERVICEFILE.`);
}
