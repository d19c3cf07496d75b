import type pg from 'pg';
import {BaseConnection, ForeignTransaction} from '../../connection/index.js';
import {
	type Connection,
	type Cursor,
	type Description,
	type HeldSettings,
	type Needs,
	type Result,
	type SessionPath,
	type Statement,
	type TransactionMode,
	isControl,
	plain,
} from '../../engine/index.js';
import {ConnectionError, DatabaseError, UsageError} from '../../errors/index.js';
import {quoteLiteral, splitStatements} from '../../sql/internal.js';
import {samePath, setConfig, settingOf} from '../catalog/search-path.js';
import {cancelStatement} from '../target/index.js';
import {Channel} from './channel.js';
import {Portal} from './cursor.js';
import {Pipeline, type PipelineHost} from './pipeline.js';
import {resultOf} from './round-trip.js';
import {Opening} from './session/opening.js';
import {holding, introduction, pairsOf, underOwnPath} from './session/settings.js';
import {pathOf} from './session/tenant-path.js';
import {type SharedState, StatementRunner, needsDescription} from './statement-runner.js';

const oldestMajor = 14;
/** From this version on, the server reports each change of the search path. */
const reportingMajor = 18;
const pathQuestion = plain(
	"SELECT pg_catalog.current_setting('search_path'), pg_catalog.to_json(pg_catalog.current_schemas(false))",
);
/** Reported settings that no value depends on. A transaction's own role changes the first. */
const harmlessSettings = new Set(['is_superuser', 'application_name']);
const setPath = (path: string, local: boolean): string => setConfig('search_path', quoteLiteral(path), local);
const needsNoTransaction = '25001';
/** Stands for a pipeline's statements, which report themselves. */
const severalStatements: Statement = {text: 'a batch of statements', values: []};

const isCall = (text: string): boolean =>
	/\bcall\b/i.test(text) && splitStatements(text, 'postgres')[0]?.words[0] === 'call';

/** A connection to PostgreSQL, through a `pg` client. */
export class PostgresConnection extends BaseConnection {
	readonly #channel: Channel;
	readonly #runner: StatementRunner;
	readonly #shared: SharedState;
	readonly #borrowed: boolean;
	/** Whether the latest transaction was read-only by request, which says nothing of the server. */
	#askedReadOnly = false;
	/** Whether the program has ever had the client, and so may have left a transaction open on it. */
	#wasLent = false;
	#portals = 0;
	#hasTimeout = false;
	/** Whether the search path that the server last reported is another than relvar has made. */
	#hasStrayed = false;
	#pathVersion = 0;
	/** The search path that a caller's session must go back to. */
	#ownPath: string | undefined;

	constructor(client: pg.PoolClient, server: string, borrowed: boolean, shared: SharedState) {
		super(server, shared.reporter);
		this.#shared = shared;
		this.#borrowed = borrowed;
		this.cancellable = !shared.embedded;
		this.#channel = new Channel(client, {
			text: () => this.lastText ?? '',
			lost: () => (this.lost = true),
			notice: notice => shared.reporter.notice(notice),
			setting: (name, value) => {
				if (name !== 'search_path') {
					this.needsSetUp ||= !this.#runner.guest && !harmlessSettings.has(name);
					return;
				}

				this.#hasStrayed = !samePath(value, shared.path.setting);
				if (this.pathChanged === false && !this.tenant) this.pathChanged = true;
			},
		});
		this.#runner = new StatementRunner(this.#channel, shared, new Opening(shared.reporter, server), {
			tenant: () => this.tenant,
			mayTimeOut: () => this.#hasTimeout || this.needsSetUp || this.#runner.guest,
			onReadOnly: () => (this.demoted ||= !shared.embedded && !(this.inTransaction && this.#askedReadOnly)),
		});
	}

	get inTransaction(): boolean {
		return this.#channel.status !== 'I' || this.#runner.opening.text !== undefined;
	}

	protected get hasOldPath(): boolean {
		return !this.#runner.guest && (this.#hasStrayed || this.#pathVersion !== this.#shared.path.version);
	}

	get client(): pg.PoolClient {
		return this.#channel.client;
	}

	get #processId(): number {
		return (this.client as {processID?: number | null}).processID ?? 0;
	}

	/** Takes the client over from the driver's pool. `lent` is whether the program has had it meanwhile. */
	checkedOut(lent: boolean): this {
		this.#channel.attach();
		this.#wasLent ||= lent;
		// A guest makes its settings anew anyway, and need only know that no transaction is open. An older `pg` does not say.
		const {client} = this as {client: Partial<Pick<pg.PoolClient, 'getTransactionStatus'>> & {readyForQuery?: boolean}};
		const isIdle = client.readyForQuery === true && client.getTransactionStatus?.() === 'I';
		this.needsSetUp ||= lent && !(this.#runner.guest && isIdle);
		return this;
	}

	async setUp(): Promise<void> {
		if (this.#shared.opening) return;
		const {path} = this.#shared;
		const sent = path.isMet ? path.setting : undefined;
		const answer = await this.runQuietly(this.#introduction(sent)).catch((error: unknown) => {
			if (this.lost || !this.inTransaction) throw error;
		});
		if (!answer || this.inTransaction) throw new ForeignTransaction();
		await this.#meet(answer, sent);
	}

	/** Sets the first connection up, and runs statements under the server's own path in the same flight. */
	async setUpWith(statements: readonly Statement[]): Promise<Result[]> {
		this.#shared.opening = false;
		const own = [{text: this.#introduction(undefined).text, values: [], once: true}, underOwnPath];
		const results = await this.#pipeline([...own, ...statements], own).catch(async (error: unknown) => {
			// A server that is too old has a better error.
			if (!this.lost) await this.setUp();
			throw error;
		});
		await this.#meet(results[0]!, undefined);
		return results.slice(own.length);
	}

	#introduction(path: string | undefined): Statement {
		// A pooler gives the client a process id of its own making.
		const isDirect = this.#shared.embedded ? 'true' : `pg_catalog.pg_backend_pid() = ${this.#processId}`;
		return introduction(this.#borrowed || this.#wasLent ? 'false' : isDirect, path);
	}

	/** Takes the answer to the introduction, which went with the path `sent`. */
	async #meet(answer: Result, sent: string | undefined): Promise<void> {
		const {path, embedded} = this.#shared;
		const [serverId, readOnly, version, ownPath, timeout, made] = answer.rows[0]!;
		const major = Math.floor(Number(version) / 10_000);
		if (major < oldestMajor) {
			throw new ConnectionError(`${this.server} runs PostgreSQL ${major}. relvar needs ${oldestMajor} or later.`);
		}

		this.pooled = !embedded && this.#processId !== Number(serverId);
		this.writable = readOnly === 'off';
		this.#hasTimeout = timeout !== '0';
		this.#runner.guest = this.pooled || this.#borrowed;
		this.#runner.named = this.#shared.prepare ?? !this.pooled;
		this.#runner.atHome = false;
		path.meet(String(ownPath));
		this.#pathVersion = path.version;
		const isSet = made !== null && samePath(sent ?? String(ownPath), path.setting);
		if (!this.#runner.guest && !isSet) await this.runQuietly(this.#runner.settings.forSession);
		// A guest's own settings are reported too, with each transaction.
		this.pathChanged = major >= reportingMajor && !this.#runner.guest ? false : undefined;
		this.needsSetUp = this.#hasStrayed = false;
	}

	describe(text: string): Promise<Description> {
		return this.exchange(
			{text, values: []},
			async () => ({rowCount: 0, ...(await this.#runner.describeUnrun(text))}),
			true,
		);
	}

	async askPath(): Promise<SessionPath> {
		const [setting, schemas] = (await this.runQuietly(pathQuestion)).rows[0] as [string, string];
		const {path} = this.#shared;
		const changed = !samePath(setting, path.setting);
		this.needsSetUp ||= changed;
		const names = JSON.parse(schemas) as string[];
		const lacking = changed && this.inTransaction ? path.behind.filter(name => !names.includes(name)) : [];
		if (lacking.length > 0) {
			const values = [`${setting || '""'}, ${settingOf(lacking)}`];
			await this.runQuietly({text: "SELECT pg_catalog.set_config('search_path', $1, true)", values, once: true});
		}

		this.pathChanged &&= false;
		return {setting, schemas: names, changed};
	}

	async useServerPath(): Promise<void> {
		const {home, setting} = this.#shared.path;
		if (settingOf(home) === setting) return;
		this.#runner.atHome = this.needsSetUp = true;
		if (!this.#runner.guest) await this.runQuietly(plain(`SET ${this.#runner.settings.path}`));
	}

	override limit<T>(needs: Needs, work: (connection: Connection) => Promise<T>): Promise<T> {
		this.#runner.unguarded = needs.relations ?? [];
		this.#runner.undoable = needs.atomic === true;
		return super.limit(needs, work);
	}

	begin({isolation, readOnly, settings}: TransactionMode, now = false): Promise<void> | undefined {
		const level = isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : '';
		const access = readOnly === undefined ? '' : readOnly ? ' READ ONLY' : ' READ WRITE';
		this.#askedReadOnly = readOnly === true;
		this.#runner.opening.text = `BEGIN${level}${access}`;
		this.#runner.opening.settings = settings && holding(this.#pairsOf(settings));
		this.#runner.tenantPath.reset();
		return now ? this.#begin() : undefined;
	}

	async hold(settings: HeldSettings): Promise<Statement> {
		const pairs = this.#pairsOf(settings);
		const [row] = (await this.runQuietly(holding(pairs))).rows;
		const earlier = pairs.map(([name], at) => [name, row![2 * at] as string | null] as const);
		return {...holding(earlier.reverse()), script: pairs.some(([name]) => name.toLowerCase() === 'search_path')};
	}

	#pairsOf(settings: HeldSettings): ReturnType<typeof pairsOf> {
		this.#hasTimeout ||= 'statement_timeout' in settings;
		this.#askedReadOnly ||= 'transaction_read_only' in settings;
		return pairsOf(settings);
	}

	override runAll(statements: Iterable<Statement>): Promise<Result[]> {
		const list = Array.isArray(statements) ? (statements as Statement[]) : undefined;
		if (list && (list.length < 2 || list.some(needsDescription))) return super.runAll(list);
		return this.#pipeline(statements);
	}

	/** Listeners do not hear of the `quiet` ones. */
	async #pipeline(statements: Iterable<Statement>, quiet: readonly Statement[] = []): Promise<Result[]> {
		const list = Array.isArray(statements) ? (statements as Statement[]) : undefined;
		const report: PipelineHost['report'] = (statement, ...rest) => {
			if (!quiet.includes(statement)) this.reporter.query(this.server, statement, ...rest);
		};
		const host: PipelineHost = {
			halted: () => this.lost || this.interrupted,
			report: this.reporter.wantsQueries ? report : undefined,
		};
		const pipeline = new Pipeline(this.#runner, host);
		const talk = async (): Promise<{rowCount: number; results: Result[]}> => ({
			rowCount: 0,
			results: await pipeline.run(statements),
		});
		const started = performance.now();
		try {
			return (await this.exchange(list ? {text: list[0]!.text, values: []} : severalStatements, talk, true)).results;
		} catch (error) {
			if (this.lost) host.report?.(pipeline.latest ?? severalStatements, {error}, started);
			throw error;
		}
	}

	/** Sends `data` to a COPY FROM STDIN. */
	async copy(text: string, data: Buffer): Promise<number> {
		await this.#begin();
		const talk = async (): Promise<Result> => {
			await this.#getReady();
			const {replies, error} = await this.#channel.send((wire, exchange) => {
				wire.query(text);
				// The server drops data that it has not asked for, so there is no need to wait until it does. A pooler may mind.
				exchange.copyData = data;
				if (!this.pooled) exchange.sendCopyData(wire);
			});
			if (error) throw this.#runner.failed(error, text);
			return resultOf(replies[0]!);
		};

		return (await this.exchange({text, values: [], writes: true}, talk)).rowCount;
	}

	giveBack(): Promise<void> | undefined {
		const ownPath = this.#ownPath;
		this.#ownPath = undefined;
		if (ownPath !== undefined && !this.discardOnRelease && !this.lost) {
			const restore = plain(`SELECT ${setPath(ownPath, false)}`);
			const restoring = this.runQuietly(restore).catch(() => (this.discardOnRelease = true));
			return restoring.then(() => this.giveBack());
		}

		const unfit = this.discardOnRelease || this.lost;
		// A client that is ending may still emit an error, and must have a listener for it.
		if (this.#borrowed && !unfit) this.#channel.detach();
		this.client.release(unfit);
		return undefined;
	}

	destroy(): void {
		this.#channel.destroy();
	}

	protected perform(statement: Statement): Promise<Result> {
		const runner = this.#runner;
		if (!this.inTransaction) {
			if (this.tenant && (statement.plain ?? isCall(statement.text))) return this.#runForTenant(statement);
			return statement.script && runner.guest ? this.#runAsGuest(statement) : runner.perform(statement);
		}

		return (statement.plain ?? statement.script) ? this.#runInTransaction(statement) : runner.perform(statement);
	}

	protected startCursor(statement: Statement): Cursor {
		const portal = new Portal(this.#runner, statement, `relvar_${++this.#portals}`);
		return {read: () => this.#getReady().then(() => portal.read()), close: () => portal.close()};
	}

	protected cancel(): Promise<void> {
		return cancelStatement(this.client);
	}

	async #begin(): Promise<void> {
		const {text} = this.#runner.opening;
		if (text !== undefined) await this.exchange(plain(text), () => this.#sendBegin().then(() => ({rowCount: 0})), true);
	}

	/** Sends a BEGIN that waits, in an exchange of its own. */
	#sendBegin(): Promise<void> {
		const runner = this.#runner;
		return runner.opening.sendAlone(async text => {
			await runner.perform(plain(runner.guest ? `${text}; ${runner.settings.commands}` : text));
			if (runner.opening.settings) await this.#withNoTenant(runner.opening.settings);
		});
	}

	/** A tenant's path is laid over the transaction's own settings. */
	async #withNoTenant(statement: Statement): Promise<void> {
		const {tenant} = this;
		this.tenant = undefined;
		await this.#runner.perform(statement).finally(() => (this.tenant = tenant));
	}

	/** Sends what must go before a statement that cannot share its exchange. */
	async #getReady(): Promise<void> {
		await this.#sendBegin();
		const path = this.#runner.tenantPath.take(this.tenant);
		if (path) await this.#runner.perform(path);
	}

	/** The server would run plain text even after a BEGIN before it had failed. A transaction that has not begun needs no rollback. */
	async #runInTransaction(statement: Statement): Promise<Result> {
		const runner = this.#runner;
		if (statement.text === 'ROLLBACK' && runner.opening.text !== undefined) {
			runner.opening.text = undefined;
			return {rows: [], rowCount: 0};
		}

		if (statement.plain) await (isControl(statement) ? this.#sendBegin() : this.#getReady());
		const result = await runner.perform(statement);
		if (statement.script ?? statement.text.startsWith('ROLLBACK TO')) runner.tenantPath.doubt();
		return result;
	}

	/** On a session that is not relvar's, a procedure that committed would lose the path. In a transaction it cannot. */
	async #runEnclosed(statement: Statement): Promise<Result> {
		await this.begin({});
		try {
			const result = await this.#runner.perform(statement);
			await this.#runInTransaction(plain('COMMIT'));
			return result;
		} catch (error) {
			if (this.inTransaction)
				await this.#runInTransaction(plain('ROLLBACK')).catch(() => (this.discardOnRelease = true));
			throw error;
		}
	}

	/** SQL that may commit, or may need to be outside a transaction, gets the path for the session, and gives it back. */
	async #runForTenant(statement: Statement): Promise<Result> {
		const runner = this.#runner;
		const path = pathOf(this.tenant!);
		if (isControl(statement)) return runner.perform(statement);
		if (runner.guest && !statement.plain) return this.#runEnclosed(statement);
		if (this.pooled) {
			if (
				splitStatements(statement.text, 'postgres').some(({words}) =>
					/^(?:commit|end|rollback|abort)$/.test(words[0] ?? ''),
				)
			)
				throw new UsageError(
					'Behind a pooler, SQL that ends a transaction would lose the path of inSchema. Use transaction().',
				);
			return runner.perform(plain(`SELECT ${setPath(path, true)}; ${statement.text}`));
		}

		const [[own]] = (
			await runner.perform(plain(`SELECT pg_catalog.current_setting('search_path'), ${setPath(path, false)}`))
		).rows as [[string]];
		runner.hasTenantPath = true;
		try {
			return await runner.perform(statement);
		} finally {
			runner.hasTenantPath = false;
			if (this.inTransaction || this.interrupted) this.discardOnRelease = true;
			else await runner.perform(plain(`SELECT ${setPath(own, false)}`)).catch(() => (this.discardOnRelease = true));
		}
	}

	/** SQL that may need to be outside a transaction, or may change the session, cannot have settings that last just for one. */
	async #runAsGuest(statement: Statement): Promise<Result> {
		const runner = this.#runner;
		const {home, setting} = this.#shared.path;
		if (!this.pooled && this.#ownPath === undefined) {
			this.#ownPath = String((await runner.perform(pathQuestion)).rows[0]![0]);
			if (!samePath(this.#ownPath, setting)) await runner.perform(plain(`SET ${runner.settings.path}`));
		}

		if (!this.pooled || !statement.plain || settingOf(home) === setting) return runner.perform(statement);
		return runner.perform(plain(`SET LOCAL ${runner.settings.path}; ${statement.text}`)).catch((error: unknown) => {
			if (!(error instanceof DatabaseError) || error.sqlState !== needsNoTransaction) throw error;
			return runner.perform(statement);
		});
	}
}
