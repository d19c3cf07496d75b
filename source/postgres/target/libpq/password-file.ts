import {readFile, stat} from 'node:fs/promises';
import {userFile} from './files.js';

const entry = /^((?:[^:\\]|\\.)*):((?:[^:\\]|\\.)*):((?:[^:\\]|\\.)*):((?:[^:\\]|\\.)*):((?:[^:\\]|\\.)*)/;

const unescape = (field: string): string => field.replaceAll(/\\(.)/g, '$1');

interface Login {
	/** The names that the server goes by. */
	hosts: string[];
	port: number;
	database: string;
	user: string;
}

/** Looks a login up in the password file. The file is read each time, so a rotated password takes effect. */
export async function filePassword(passfile: string | undefined, login: Login): Promise<string> {
	const path = passfile ?? userFile('.pgpass');
	const status = path === undefined ? undefined : await stat(path).catch(() => undefined);
	if (path !== undefined && status?.isFile()) {
		if (process.platform !== 'win32' && (status.mode & 0o077) !== 0) {
			throw new Error(
				`the server asks for a password, and ${path} is ignored because others can read it. Run chmod 600 on it`,
			);
		}

		const wanted = [login.hosts, [String(login.port)], [login.database], [login.user]];
		for (const line of (await readFile(path, 'utf8')).split(/\r?\n/)) {
			const fields = line.startsWith('#') ? undefined : entry.exec(line)?.slice(1);
			if (fields && wanted.every((names, index) => fields[index] === '*' || names.includes(unescape(fields[index]!)))) {
				return unescape(fields[4]!);
			}
		}
	}

	throw new Error(
		`the server asks for the password of "${login.user}", and none was given. Put it in the target, PGPASSWORD or the password file`,
	);
}
