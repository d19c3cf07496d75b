import type {Pool} from 'mysql2';
import type {Endpoint} from '../../connection/index.js';
import {ConnectionError} from '../../errors/index.js';
import {openConnection} from '../target/index.js';
import {requestFor} from './request.js';
import {type SessionFacts, serverIdentity} from './session-facts.js';

const timeout = 3000;

/** Stops the statement that a session is running, from a connection outside the pool, which may be full. */
export async function cancelStatement(endpoint: Endpoint<Pool>, {sessionId, identity}: SessionFacts): Promise<void> {
	const other = await openConnection(endpoint);
	const ask = (sql: string): Promise<unknown> =>
		new Promise((resolve, reject) => {
			other.query({...requestFor(sql, undefined, true), timeout}, (error, rows) =>
				error ? reject(error) : resolve(rows),
			);
		});
	try {
		// Behind a load balancer this may be another server, where the same id is a stranger's session.
		const [[reached]] = (await ask(`SELECT ${serverIdentity} LIMIT 1`)) as [[unknown]];
		if (String(reached) !== identity) throw new ConnectionError(`${endpoint.label} leads to several servers.`);
		await ask(`KILL QUERY ${sessionId}`);
	} finally {
		other.end(() => undefined);
		other.destroy();
	}
}
