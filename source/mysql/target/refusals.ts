import type {Failure} from '../../connection/index.js';

const checkLogin = 'Check the user name and the password, and whether the account needs TLS or a client certificate.';
const tooMany = "Lower pool.max, or raise the server's limit on connections.";

const advice: Partial<Record<string, string>> = {
	ER_ACCESS_DENIED_ERROR: checkLogin,
	ER_ACCESS_DENIED_NO_PASSWORD_ERROR: checkLogin,
	ER_BAD_DB_ERROR: 'Check the name of the database, or create it.',
	ER_DBACCESS_DENIED_ERROR: 'Check the name of the database, and that the account has privileges on it.',
	ER_HOST_NOT_PRIVILEGED: 'Create an account for this client host.',
	ER_HOST_IS_BLOCKED: "Flush the server's host cache.",
	ER_CON_COUNT_ERROR: tooMany,
	ER_TOO_MANY_USER_CONNECTIONS: tooMany,
	ER_USER_LIMIT_REACHED: tooMany,
	ER_SECURE_TRANSPORT_REQUIRED: 'Use ssl-mode=required or stricter.',
	PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED:
		'In a URL, that is ssl-mode=required or allowPublicKeyRetrieval=true. A wrong password ends here too. Check the user name and the password.',
};

/** What to do about a login that MySQL or MariaDB refused. */
export function refusalAdvice({code = ''}: Failure): string | undefined {
	return advice[code];
}
