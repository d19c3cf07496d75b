import {type Connection, clearTimeout, plain, setTimeout} from '../../engine/index.js';

/** A server that does not answer a rollback in this time is cut off, which rolls back as surely. */
const patienceMs = 30_000;

/** Rolls back, by closing the connection if need be. It never fails, so the error that led here is the one that surfaces. */
export async function rollBack(connection: Connection): Promise<void> {
	if (connection.lost) return;
	connection.resume();
	const timer = setTimeout(() => connection.destroy(), patienceMs);
	try {
		await connection.run(plain('ROLLBACK'));
	} catch {
		connection.destroy();
	} finally {
		clearTimeout(timer);
	}
}

/** Rolls back to a savepoint and drops it. */
export async function rollBackTo(connection: Connection, savepoint: string): Promise<void> {
	connection.resume();
	await connection.run(plain(`ROLLBACK TO SAVEPOINT ${savepoint}`));
	await connection.run(plain(`RELEASE SAVEPOINT ${savepoint}`));
}
