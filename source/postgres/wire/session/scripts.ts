import {type Connection, type Statement, maySetPath, plain} from '../../../engine/index.js';
import {DatabaseError, UsageError} from '../../../errors/index.js';
import {quoteLiteral, splitStatements} from '../../../sql/internal.js';
import {type SearchPath, setConfig, settingOf} from '../../catalog/search-path.js';

// A script outside a transaction may commit, or may refuse to run in one. So a path that is set locally cannot serve it.

const needsNoTransaction = '25001';

const setPath = (path: string, local: boolean): string => setConfig('search_path', quoteLiteral(path), local);

/** Gives the session a search path. Its row starts with the one that it had. */
export const settingSessionPath = (path: string): Statement =>
	plain(`SELECT pg_catalog.current_setting('search_path'), ${setPath(path, false)}`);

/** Whether a statement outside a transaction needs its search path on the session itself. */
export function needsSessionPath(statement: Statement, {tenant}: Connection, isShared: boolean): boolean {
	return tenant === undefined
		? isShared && maySetPath(statement)
		: statement.kind === 'script' || statement.mayCommit === true;
}

/** A pooler keeps no session, so the path is set at the head of the script, in the transaction that the server makes of it. */
export async function runBehindPooler<T>(
	text: string,
	tenantPath: string | undefined,
	path: SearchPath,
	send: (text: string) => Promise<T>,
): Promise<T> {
	if (tenantPath !== undefined) {
		if (splitStatements(text, 'postgres').some(({words}) => /^(?:commit|end|rollback|abort)$/.test(words[0] ?? '')))
			throw new UsageError(
				'Behind a pooler, SQL that ends a transaction would lose the path of inSchema. Use transaction().',
			);
		return send(`SELECT ${setPath(tenantPath, true)}; ${text}`);
	}

	if (settingOf(path.home) === path.setting) return send(text);
	const names = path.names.map(name => quoteLiteral(name)).join(', ') || "''";
	return send(`SET LOCAL search_path = ${names}; ${text}`).catch((error: unknown) => {
		if (!(error instanceof DatabaseError) || error.sqlState !== needsNoTransaction) throw error;
		return send(text);
	});
}
