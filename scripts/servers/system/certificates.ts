import {execFileSync} from 'node:child_process';
import {mkdtempSync, readFileSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';

/** Makes two authorities and, signed by `ca`, a certificate for the server and one for the client `carol`. */
export function makeCertificates(serverNames: string) {
	const directory = mkdtempSync(join(tmpdir(), 'relvar-certificates-'));
	const openssl = (command: string) => execFileSync('openssl', command.split(' '), {cwd: directory, stdio: 'pipe'});
	const make = (name: string, rest = '') =>
		openssl(
			`req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${rest}`,
		);
	const signed = ' -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE';
	make('ca');
	make('stranger');
	make('server', `${signed} -addext subjectAltName=${serverNames}`);
	make('carol', signed);
	openssl('pkey -in carol.key -aes256 -passout pass:sesame -out locked.key');

	const path = (name: string) => join(directory, name);
	const read = (name: string) => readFileSync(path(name));
	return {
		path,
		read,
		serverFiles: Object.fromEntries(['ca.crt', 'server.crt', 'server.key'].map(name => [name, read(name)])),
		remove: () => rmSync(directory, {recursive: true}),
	};
}
