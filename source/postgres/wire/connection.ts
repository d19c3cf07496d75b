import type pg from 'pg';
import {
	Connection,
	type Cursor,
	type Description,
	ForeignTransaction,
	type LocalSettings,
	type Result,
	ServerConnection,
	type SessionPath,
	type Statement,
	type TransactionMode,
	inNextTick,
	isSimple,
	maySetPath,
	plain,
} from '../../engine/index.js';
import {ConnectionError, type DatabaseError, type RelvarError} from '../../errors/index.js';
import {KnownRelations} from '../catalog/known-relations.js';
import {samePath, settingOf} from '../catalog/search-path.js';
import {Channel} from '../protocol/channel.js';
import {CopyIn} from '../protocol/copy-in.js';
import {resultOf} from '../protocol/round-trip.js';
import {cancelStatement} from '../target/index.js';
import {Portal} from './cursor.js';
import {translate} from './errors.js';
import {runPipeline} from './pipeline.js';
import {needsSessionPath, runBehindPooler, settingSessionPath} from './session/scripts.js';
import {PostgresSession, namesOf} from './session/session.js';
import {handshakeQuery, settingLocally, underOwnPath} from './session/settings.js';
import {type SharedState, StatementRunner, needsDescription} from './statement-runner.js';
import {takeGuards} from './type-guard.js';

const oldestMajor = 14;
const pathQuestion = plain(
	"SELECT pg_catalog.current_setting('search_path'), pg_catalog.to_json(pg_catalog.current_schemas(false)), current_user",
);
/** Reported settings that no value depends on. A transaction's own role changes the first. */
const harmlessSettings = new Set(['is_superuser', 'application_name']);
const readOnlyTransaction = '25006';

/** A connection to PostgreSQL, through a `pg` client. */
export class PostgresConnection extends ServerConnection {
	readonly cutsResultsShort = false;
	keepsPrepared = false;
	readonly #channel: Channel;
	readonly #session: PostgresSession;
	readonly #runner: StatementRunner;
	readonly #shared: SharedState;
	readonly #borrowed: boolean;
	/** Whether the program has ever had the client, and so may have left a transaction open on it. */
	#wasLent = false;
	#portals = 0;
	/** The search path that the session itself has, as relvar has set it or PostgreSQL 18 has reported it. */
	#knownPath = '';
	/** The one to put back on release, if a script has needed another. */
	#pathToRestore: string | undefined;

	constructor(client: pg.PoolClient, server: string, borrowed: boolean, shared: SharedState) {
		super(server, shared.reporter);
		this.#shared = shared;
		this.#borrowed = borrowed;
		this.#channel = new Channel(client, this);
		this.#session = new PostgresSession(this.#channel, shared.path);
		this.#runner = new StatementRunner(this.#channel, this.#session, shared, this);
	}

	get inTransaction(): boolean {
		return this.#session.inTransaction;
	}

	get isAborted(): boolean {
		return this.#channel.status === 'E';
	}

	get needsSetUp(): boolean {
		return !this.isSetUp || (!this.#session.isShared && this.#knownPath !== this.#shared.path.setting);
	}

	get cancellable(): boolean {
		return !this.#shared.embedded;
	}

	get client(): pg.PoolClient {
		return this.#channel.client;
	}

	/** Whether the session may have a `statement_timeout`. */
	get #mayTimeOut(): boolean {
		return this.#session.hasTimeout || this.#session.isShared || !this.isSetUp;
	}

	get #processId(): number {
		return (this.client as {processID?: number | null}).processID ?? 0;
	}

	checkedOut(lent: boolean): void {
		this.#channel.attach();
		this.#wasLent ||= lent;
		// A shared session gets its settings anew anyway, and need only have no transaction open. An older `pg` does not say.
		const {client} = this as {client: Partial<Pick<pg.PoolClient, 'getTransactionStatus'>> & {readyForQuery?: boolean}};
		const isIdle = client.readyForQuery === true && client.getTransactionStatus?.() === 'I';
		if (lent && !(this.#session.isShared && isIdle)) this.isSetUp = false;
	}

	async setUp(): Promise<void> {
		if (this.#shared.isFirstConnection) return;
		const {path} = this.#shared;
		const connection = new Connection(this);
		const sent = path.isKnown ? path.setting : undefined;
		const answer = await connection.runQuietly(this.#handshake(sent)).catch((error: unknown) => {
			if (this.lost || !this.inTransaction) throw error;
		});
		if (!answer || this.inTransaction) throw new ForeignTransaction();
		await this.#applyHandshake(connection, answer, sent);
	}

	/** Sets the first connection up, and runs statements under the server's own path in the same flight. */
	async setUpWith(connection: Connection, statements: readonly Statement[]): Promise<Result[]> {
		this.#shared.isFirstConnection = false;
		const own = [{text: this.#handshake(undefined).text, values: [], once: true, quiet: true}, underOwnPath];
		const results = await connection.runAll([...own, ...statements]).catch(async (error: unknown) => {
			// A server that is too old has a better error.
			if (!this.lost) await this.setUp();
			throw error;
		});
		await this.#applyHandshake(connection, results[0]!, undefined);
		return results.slice(own.length);
	}

	perform(statement: Statement, caller: Connection): Promise<Result> {
		const isUsual = !statement.kind && !statement.mayCommit;
		return isUsual ? this.#runner.execute(statement, caller) : this.#performUnusual(statement, caller);
	}

	/** On a session that is not relvar's, a tenant's procedure that committed would go on under another path. */
	override needsTransaction(statement: Statement, {tenant}: Connection): boolean {
		const {isShared, inTransaction} = this.#session;
		return tenant !== undefined && statement.mayCommit === true && !isSimple(statement) && isShared && !inTransaction;
	}

	override pipeline(statements: Iterable<Statement>, caller: Connection): (() => Promise<Result[]>) | undefined {
		const list = Array.isArray(statements) ? (statements as Statement[]) : undefined;
		if (list && (list.length < 2 || list.some(needsDescription))) return undefined;
		return () => runPipeline(this.#runner, statements, caller);
	}

	override gatherWrites(): void {
		const {stream} = this.client.connection;
		stream.cork();
		inNextTick(() => stream.uncork(), undefined);
	}

	override async copy(statement: Statement, data: Buffer | CopyIn, caller: Connection): Promise<Result> {
		const rows = data instanceof CopyIn ? data : new CopyIn([data]);
		// A COPY of many batches could outlast a timeout that each alone is well within.
		const takesMore = rows === data && !this.#mayTimeOut;
		await this.#runner.prepareFor(statement, caller, takeGuards(caller, this.#shared.types));
		const trip = await this.#runner
			.send(statement.text, caller, (wire, exchange) => {
				wire.query(statement.text);
				// The server drops data that it has not asked for, so there is no need to wait until it does. A pooler may mind.
				const start = (): void => rows.start(wire, takesMore);
				exchange.startCopy = this.pooled ? start : () => undefined;
				if (!this.pooled) start();
			})
			.finally(() => rows.close());
		return resultOf(trip.replies[0]!);
	}

	openCursor(statement: Statement): Cursor {
		return new Portal(this.#runner, statement, `relvar_${++this.#portals}`);
	}

	describe(text: string, caller: Connection): Promise<Description> {
		return this.#runner.describe(text, caller);
	}

	async begin(connection: Connection, mode: TransactionMode, now: boolean): Promise<void> {
		this.#session.begin(mode);
		// An empty statement has the BEGIN sent ahead of it, and nothing else to send.
		if (now) await connection.runQuietly(plain('', 'begin'));
	}

	override async setLocal(connection: Connection, settings: LocalSettings): Promise<Statement> {
		const pairs = this.#session.pairsOf(settings);
		const [row] = (await connection.runQuietly(settingLocally(pairs))).rows;
		return settingLocally(pairs.map(([name], at) => [name, row![2 * at] as string | null] as const).reverse());
	}

	async askPath(connection: Connection): Promise<SessionPath> {
		const [setting, schemas, role] = (await connection.runQuietly(pathQuestion)).rows[0] as [string, string, string];
		const {path} = this.#shared;
		const changed = !samePath(setting, path.setting);
		if (changed) this.resetOnRelease();
		const names = JSON.parse(schemas) as string[];
		const lacking = changed && this.inTransaction ? path.behind.filter(name => !names.includes(name)) : [];
		if (lacking.length > 0) {
			const values = [`${setting || '""'}, ${settingOf(lacking)}`];
			await connection.runQuietly({text: "SELECT pg_catalog.set_config('search_path', $1, true)", values, once: true});
		}

		this.pathChanged = false;
		return {setting, schemas: names, changed, role};
	}

	async useServerPath(connection: Connection): Promise<void> {
		const {home, setting} = this.#shared.path;
		if (settingOf(home) === setting) return;
		this.#session.usesServerPath = true;
		this.resetOnRelease();
		if (!this.#session.isShared) await connection.runQuietly(settingSessionPath(settingOf(home)));
	}

	/** An error from inside a procedure or a DO block says where it arose. */
	wasRefused({sqlState, cause}: DatabaseError, {kind}: Statement): boolean {
		return kind !== 'script' && sqlState?.startsWith('42') === true && (cause as {where?: string}).where === undefined;
	}

	translate(cause: pg.DatabaseError, sql: string, {catalog}: Connection): RelvarError {
		const {askedReadOnly} = this.#session;
		if (cause.code === readOnlyTransaction)
			this.demoted ||= !this.#shared.embedded && !(this.inTransaction && askedReadOnly);
		const relation = KnownRelations.of(catalog)?.find(cause.table, cause.schema);
		return translate(cause, sql, relation, this.#mayTimeOut);
	}

	/** The server reports that a setting has changed. */
	onSetting(name: string, value: string): void {
		// A shared session reports relvar's own settings too, with each transaction.
		if (this.#session.isShared) return;
		if (name !== 'search_path') {
			if (!harmlessSettings.has(name)) this.resetOnRelease();
			return;
		}

		const {setting} = this.#shared.path;
		this.#knownPath = samePath(value, setting) ? setting : value;
		this.pathChanged ||= !this.#session.hasTenantPath;
	}

	cancel(): Promise<void> {
		return cancelStatement(this.client);
	}

	destroy(): void {
		this.#channel.destroy();
	}

	protected restore(): Promise<unknown> | undefined {
		const path = this.#pathToRestore;
		this.#pathToRestore = undefined;
		return path === undefined ? undefined : new Connection(this).runQuietly(settingSessionPath(path));
	}

	protected checkIn(close: boolean): void {
		// A client that is ending may still emit an error, and must have a listener for it.
		if (this.#borrowed && !close) this.#channel.detach();
		this.client.release(close);
	}

	/** Any statement but a prepared one that leaves the session as it is. */
	async #performUnusual(statement: Statement, caller: Connection): Promise<Result> {
		const [session, runner] = [this.#session, this.#runner];
		const {kind} = statement;
		if (kind === 'rollback' && session.dropPendingBegin()) return {rows: [], rowCount: 0};
		const names = namesOf(caller);
		const text = names && kind === 'script' ? names.checked(statement).text : statement.text;
		if (!this.inTransaction && needsSessionPath(statement, caller, session.isShared)) {
			if (this.pooled && kind === 'script')
				return runBehindPooler(text, names?.path, this.#shared.path, own => runner.query(statement, caller, own));
			if (!this.pooled) await this.#setSessionPath(names?.path ?? this.#shared.path.setting, caller);
		}

		try {
			return await (isSimple(statement) ? runner.query(statement, caller, text) : runner.execute(statement, caller));
		} finally {
			if (maySetPath(statement) || kind === 'rollback to') session.forgetPath();
		}
	}

	async #setSessionPath(path: string, caller: Connection): Promise<void> {
		if (!this.#session.isShared) this.resetOnRelease();
		// Until the answer comes it is not known which path to put back.
		const trip = await this.#runner.sendText(settingSessionPath(path).text, caller).catch((error: unknown) => {
			this.discardOnRelease();
			throw error;
		});
		this.#pathToRestore ??= String(trip.replies[0]!.rows[0]![0]);
	}

	#handshake(path: string | undefined): Statement {
		// A pooler gives the client a process id of its own making.
		const isDirect = this.#shared.embedded ? 'true' : `pg_catalog.pg_backend_pid() = ${this.#processId}`;
		return handshakeQuery(this.#borrowed || this.#wasLent ? 'false' : isDirect, path);
	}

	/** Takes the answer to the handshake, which went with the path `sent`. */
	async #applyHandshake(connection: Connection, answer: Result, sent: string | undefined): Promise<void> {
		const {path, embedded, prepare} = this.#shared;
		const session = this.#session;
		const [serverId, readOnly, version, ownPath, timeout, made] = answer.rows[0]!;
		const major = Math.floor(Number(version) / 10_000);
		if (major < oldestMajor) {
			throw new ConnectionError(`${this.server} runs PostgreSQL ${major}. relvar needs ${oldestMajor} or later.`);
		}

		this.pooled = !embedded && this.#processId !== Number(serverId);
		// A pooler may give the server connection away at the first Sync, and PGlite has no round trip to save.
		this.canShare = !this.pooled && !embedded;
		this.writable = readOnly === 'off';
		this.keepsPrepared = prepare ?? !this.pooled;
		session.hasTimeout = timeout !== '0';
		session.isShared = this.pooled || this.#borrowed;
		session.usesServerPath = false;
		path.learnFromFirstSession(String(ownPath));
		const {setting} = path;
		const isSet = made !== null && samePath(sent ?? String(ownPath), setting);
		if (!session.isShared && !isSet) await connection.runQuietly(session.settings.forSession);
		this.#knownPath = setting;
		this.#pathToRestore = undefined;
		this.pathChanged = false;
		this.isSetUp = true;
	}
}
