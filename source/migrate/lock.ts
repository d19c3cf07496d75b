import {createHash} from 'node:crypto';
import {Lock} from '../connection/index.js';
import {type CallContext, type Connection, type Engine, sleep, unlessAborted} from '../engine/index.js';
import {MigrationError} from '../errors/index.js';
import {ask, useAsClient} from './access.js';

type Work<T> = (connection: Connection) => Promise<T>;
/** What the work gave, or `undefined` if another runner holds the lock. */
type Attempt<T> = Promise<{result: T} | undefined>;

interface Turn {
	/** Whether the work runs in a transaction, on an engine whose DDL can. */
	readonly atomic: boolean;
	readonly signal?: AbortSignal;
	readonly onWait?: () => void;
}

/** The bytes of "relvar". Runners of different releases must agree on it, and on MySQL's name. */
const advisoryKey = 0x72_65_6c_76_61_72;
const longestPauseMs = 500;
/** Runners that share a pool queue here, where no acquire timeout runs. */
const queues = new WeakMap<Engine, Lock>();

async function granted(connection: Connection, call: string): Promise<boolean> {
	const [row] = await ask(connection, `SELECT ${call}`);
	return row![0] === 't' || row![0] === '1';
}

async function inTransaction<T>(connection: Connection, work: Work<T>): Attempt<T> {
	try {
		// A stricter level would fix its snapshot before the lock is had, and miss what the last holder did.
		await connection.begin({isolation: 'read committed'});
		if (!(await granted(connection, `pg_catalog.pg_try_advisory_xact_lock(${advisoryKey})`))) return undefined;
		const result = await work(connection);
		await connection.commit();
		return {result};
	} finally {
		if (connection.session.inTransaction) await connection.rollback();
	}
}

async function inSession<T>(connection: Connection, take: string, release: string, work: Work<T>): Attempt<T> {
	try {
		if (!(await granted(connection, take))) return undefined;
	} catch (error) {
		// A call that was cut short may have got the lock.
		connection.session.discardOnRelease();
		throw error;
	}

	try {
		return {result: await work(connection)};
	} finally {
		await ask(connection.uncancellable(), `SELECT ${release}`).catch(() => connection.session.destroy());
	}
}

/** A pooler keeps a session only for a transaction, so one holds the lock while a second connection does the work. */
function besidePooler<T>(context: CallContext, holder: Connection, {signal}: Turn, work: Work<T>): Attempt<T> {
	if (context.engine.maxConnections === 1) {
		throw new MigrationError(
			'Behind a pooler, a file that runs outside a transaction needs two connections. Raise pool.max, or connect to the server itself.',
		);
	}

	return inTransaction(holder, async () => {
		await ask(holder, 'SET LOCAL idle_in_transaction_session_timeout = 0');
		return useAsClient(context, work, signal);
	});
}

async function attempt<T>(context: CallContext, connection: Connection, turn: Turn, work: Work<T>): Attempt<T> {
	if (context.engine.dialect === 'mysql') {
		// A name holds for the whole server, and has at most 64 characters.
		const [row] = await ask(connection, 'SELECT DATABASE()');
		const hash = createHash('sha256').update(row![0] ?? '');
		const name = `'relvar:${hash.digest('hex').slice(0, 32)}'`;
		return inSession(connection, `GET_LOCK(${name}, 0)`, `RELEASE_LOCK(${name})`, work);
	}

	if (turn.atomic) return inTransaction(connection, work);
	if (connection.session.pooled) return besidePooler(context, connection, turn, work);
	const take = `pg_catalog.pg_try_advisory_lock(${advisoryKey})`;
	return inSession(connection, take, `pg_catalog.pg_advisory_unlock(${advisoryKey})`, work);
}

/**
 * Runs work under the database's one migration lock. A runner waits by asking again, never inside a statement:
 * CREATE INDEX CONCURRENTLY waits for every running statement, and the two would deadlock.
 */
export function locked<T>(context: CallContext, turn: Turn, work: Work<T>): Promise<T> {
	const {engine} = context;
	if (!queues.has(engine)) queues.set(engine, new Lock());
	return queues.get(engine)!.run(async () => {
		for (let tries = 0; ; tries++) {
			const done = await useAsClient(context, connection => attempt(context, connection, turn, work), turn.signal);
			if (done) return done.result;
			if (tries === 0) turn.onWait?.();
			await unlessAborted(sleep(Math.min(longestPauseMs, 10 * 2 ** tries)), turn.signal);
		}
	}, turn.signal);
}
