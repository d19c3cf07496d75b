import type {Failure} from '../../connection/index.js';

const advice: Partial<Record<string, string>> = {
	'28P01': 'Check the user name and the password.',
	'28000': "Check the user name, sslmode, any client certificate, and the server's pg_hba.conf.",
	'3D000': 'Check the name of the database, or create it.',
	'42501': 'Grant the role CONNECT on the database.',
	'53300': "Lower pool.max, or raise the server's limit on connections.",
	'57P03': 'The server is not taking connections now. Try again shortly.',
};

/** What to do about a login that PostgreSQL, or a pooler in front of it, refused. */
export function refusalAdvice({code = '', message}: Failure): string | undefined {
	if (code !== '08P01') return advice[code];
	// PgBouncer has one code for everything.
	if (message.includes('authentication failed')) return advice['28P01'];
	if (message.includes('no such database')) return advice['3D000'];
	return message.includes('startup parameter') ? 'Leave out options and PGOPTIONS behind a pooler.' : undefined;
}
