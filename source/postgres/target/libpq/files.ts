import {existsSync} from 'node:fs';
import {homedir} from 'node:os';
import {join} from 'node:path';

const windowsNames = {
	'.pgpass': 'pgpass.conf',
	'.pg_service.conf': '.pg_service.conf',
	'.postgresql/root.crt': 'root.crt',
	'.postgresql/root.crl': 'root.crl',
	'.postgresql/postgresql.crt': 'postgresql.crt',
	'.postgresql/postgresql.key': 'postgresql.key',
};

/** The path of one of libpq's files in the user's home, if it is there. */
export function userFile(name: keyof typeof windowsNames): string | undefined {
	try {
		const path =
			process.platform === 'win32'
				? join(process.env.APPDATA ?? homedir(), 'postgresql', windowsNames[name])
				: join(homedir(), name);
		return existsSync(path) ? path : undefined;
	} catch {
		// A container's user may have no home.
		return undefined;
	}
}
