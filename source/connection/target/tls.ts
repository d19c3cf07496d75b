import {readFileSync} from 'node:fs';
import {type ConnectionOptions, createSecureContext} from 'node:tls';
import type {SslOption} from '../../engine/index.js';
import {UsageError, isDictionary} from '../../errors/index.js';
import {parseChoice} from './address-parameters.js';
import {readFailure} from './connect-failure.js';

export const sslModes = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
export type SslMode = (typeof sslModes)[number];

/** What a target says about TLS. `ca`, `cert`, `key` and `crl` are paths; `ca` may also be `system`. */
interface TlsParameters {
	mode?: SslMode;
	ca?: string;
	cert?: string;
	key?: string;
	crl?: string;
	settings?: ConnectionOptions;
}

export interface Tls {
	readonly mode: SslMode;
	/** Checks the authority as the mode asks. Checking the name, or not, is left to the engine. */
	readonly options: ConnectionOptions;
}

function modeOf(option: SslOption): SslMode {
	if (typeof option === 'boolean') return option ? 'verify-full' : 'disable';
	if (typeof option === 'string') return parseChoice('The ssl option', option, sslModes);
	if (isDictionary(option)) return option.rejectUnauthorized === false ? 'require' : 'verify-full';
	throw new UsageError('The ssl option must be a boolean, an sslmode or an object of TLS options.');
}

function read(path: string, role: string): Buffer {
	try {
		return readFileSync(path);
	} catch (error) {
		// A key that was pasted in place of its path must not reach a log.
		const shown = path.includes('-----') ? '' : ` "${path}"`;
		throw new UsageError(
			`Cannot read the ${role} file${shown} (${readFailure(error).code ?? 'error'}). Check its path.`,
		);
	}
}

function loadOptions({ca, cert, key, crl, settings}: TlsParameters, given: ConnectionOptions): ConnectionOptions {
	// A pg pool hides `key` from enumeration in an object that it was once given.
	const options = {...settings, ...given, key: given.key};
	if (ca !== undefined && ca !== 'system') options.ca ??= read(ca, 'certificate authority');
	if (crl !== undefined) options.crl ??= read(crl, 'revocation list');
	if (cert !== undefined) {
		options.cert ??= read(cert, 'client certificate');
		options.key ??= read(key ?? cert, 'client key');
	} else if (key !== undefined && options.cert) {
		options.key ??= read(key, 'client key');
	}

	try {
		if (options.key ?? options.pfx ?? options.crl) createSecureContext(options);
	} catch (error) {
		throw new UsageError(
			`The client certificate, its key or the revocation list cannot be used (${readFailure(error).code ?? 'error'}). Check that they are PEM, that the key belongs to the certificate, and the key's passphrase.`,
		);
	}

	return options;
}

/** Settles the mode and reads the files. The `ssl` option wins over the target. */
export function resolveTls(parameters: TlsParameters, option: SslOption | undefined): Tls {
	const isSystem = parameters.ca === 'system';
	let mode = option === undefined ? (parameters.mode ?? (isSystem ? 'verify-full' : 'prefer')) : modeOf(option);
	if (isSystem && option === undefined && mode !== 'verify-full') {
		throw new UsageError(
			"The system's authorities sign certificates for anyone, so they need the host name checked. Use sslmode=verify-full.",
		);
	}

	if (mode === 'disable') return {mode, options: {}};
	const options = loadOptions(parameters, typeof option === 'object' ? option : {});
	if (mode === 'require' && options.ca && typeof option !== 'object') mode = 'verify-ca';
	if (mode === 'verify-ca' && !options.ca) {
		throw new UsageError(
			'verify-ca needs the file of an authority: sslrootcert on PostgreSQL, ssl-ca on MySQL. To trust the public authorities, use verify-full.',
		);
	}

	return {mode, options: {...options, rejectUnauthorized: mode === 'verify-ca' || mode === 'verify-full'}};
}
