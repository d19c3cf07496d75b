import type {FieldPacket, Pool, PoolConnection, QueryOptions, ResultSetHeader} from 'mysql2';
import type {Cells} from '../../catalog/index.js';
import type {Endpoint} from '../../connection/index.js';
import {
	Connection,
	ConnectionLost,
	type Cursor,
	type Description,
	type EngineSettings,
	ForeignTransaction,
	type Reporter,
	type Result,
	ServerConnection,
	type SessionPath,
	type Statement,
	type TransactionMode,
	checkFields,
	isControl,
	isSimple,
	maySetPath,
	plain,
} from '../../engine/index.js';
import {
	CheckViolationError,
	ConnectionError,
	type DatabaseError,
	SerializationError,
	namingColumns,
	reword,
} from '../../errors/index.js';
import {isUnrun} from '../catalog/beyond-information-schema.js';
import {checkedColumns} from '../catalog/checks.js';
import type {CurrentDatabase} from '../catalog/current-database.js';
import type {Server} from '../server.js';
import {cancelStatement} from './cancel.js';
import {type Answer, Channel, type RowStream} from './channel.js';
import {errorNumber, isServerError, translate} from './errors.js';
import {fieldTypes} from './field-types.js';
import {Binder} from './parameters.js';
import {checkSize, hasReservedName, requestFor} from './request.js';
import {flags, resultCodec} from './result-types.js';
import {type Remedy, remedyFor} from './retry-settings.js';
import {type SessionFacts, askSessionFacts, checkEncoding, isCutOff} from './session-facts.js';
import {type SessionState, type Step, prelude, useStatement} from './session-state.js';
import {type Variables, neededChanges, setStatement} from './settings.js';

/** What the connections of one database have in common. */
export interface SharedState {
	readonly reporter: Reporter;
	readonly settings: EngineSettings;
	readonly current: CurrentDatabase;
	/** The primary. */
	server: Server;
	/** Goes up whenever the schema may have changed. */
	generation: number;
	/** Whether `SELECT *` may give a column with a name that `hasReservedName` finds. */
	reservedNames: boolean;
}

/** Whose pool a connection is from: relvar's own for the only host, for one of several or for a replica, or the caller's. */
export type Role = 'sole' | 'candidate' | 'replica' | 'borrowed';

/** With `keep`, the statement stays prepared. */
type Send<T> = (request: QueryOptions, keep: boolean) => Promise<T>;

const inTransactionFlag = 1;
const unknownCommand = 1047;
const unknownDatabase = 1049;
/** No such routine, and the wrong number of arguments for one. */
const routineErrors = new Set([1305, 1318]);
/** The first is for any option that prevents a statement, and its message names the option. */
const readOnlyErrors = new Set([1290, 1836]);

/** A caller's pool may count the rows that changed instead of those that matched. */
function rowsMatched({info, affectedRows}: ResultSetHeader): number {
	return Number((info ? /^Rows matched: (\d+)/.exec(info)?.[1] : undefined) ?? affectedRows);
}

/** A connection to MySQL or MariaDB, through `mysql2`. */
export class MysqlConnection extends ServerConnection {
	readonly isAborted = false;
	readonly cancellable = true;
	readonly cutsResultsShort = true;
	readonly #channel: Channel;
	readonly #endpoint: Endpoint<Pool>;
	readonly #shared: SharedState;
	readonly #role: Role;
	#inTransaction = false;
	#lent = false;
	#generation = 0;
	#facts: SessionFacts | undefined;
	#state: SessionState = {home: null, tenant: undefined, remedied: undefined};
	/** What a connection of the caller's pool must go back to. */
	#original: {readonly variables: Variables; readonly database: string | null} | undefined;
	/** Whether bare names are left to the server, since SQL has chosen a database or a migration is running. */
	#unqualified = false;
	/** The database that all sessions were to use, as of `setUp`. */
	#chosen: string | null | undefined;
	/** The call of a tenant whose script has moved to another database. It stays there until that call ends. */
	#movedBy: Connection | undefined;

	constructor(driver: PoolConnection, endpoint: Endpoint<Pool>, role: Role, shared: SharedState) {
		super(endpoint.label, shared.reporter);
		this.#channel = new Channel(driver, this);
		this.#endpoint = endpoint;
		this.#shared = shared;
		this.#role = role;
		if (role !== 'borrowed') this.#channel.attach();
	}

	get inTransaction(): boolean {
		return this.#inTransaction;
	}

	get needsSetUp(): boolean {
		return !this.isSetUp || this.#chosen !== this.#shared.current.name;
	}

	checkedOut(lent: boolean): void {
		if (this.#role === 'borrowed') this.#channel.attach();
		this.#lent ||= lent || this.#role === 'borrowed';
		if (this.#lent) this.isSetUp = false;
	}

	async setUp(): Promise<void> {
		const connection = new Connection(this);
		const run = (statement: Statement): Promise<Result> => connection.runQuietly(statement);
		this.#unqualified = false;
		const found = await askSessionFacts(this.server, run);
		if (this.#role === 'borrowed') this.#original = found;
		const facts = (await this.#useCurrentDatabase(connection, found)) ? await askSessionFacts(this.server, run) : found;
		const {mariadb, version, packetBytes, variables, database} = facts;
		if (this.#facts && this.#facts.database !== database) this.#channel.forgetPrepared();
		this.#facts = facts;
		this.#state = {...this.#state, home: database};
		if (this.#role !== 'replica')
			this.#shared.server = {mariadb, version, packetBytes, joinsJson: mariadb || database !== null};
		// Only the answer to a statement with no rows says whether a transaction is open, and autocommit would commit it.
		const {autocommit, ...changes} = neededChanges(variables, facts.collation);
		if (Object.keys(changes).length > 0) await run(plain(setStatement(changes)));
		else if (this.#lent) await run(plain('DO 0'));
		if (this.#lent && this.#inTransaction) throw new ForeignTransaction();
		this.#lent = false;
		if (autocommit) await run(plain(setStatement({autocommit})));
		if (changes.character_set_client) await checkEncoding(this.server, run);
		this.writable = facts.writable && !(this.#role === 'candidate' && (await isCutOff(run)));
		this.isSetUp = true;
	}

	async perform(statement: Statement, caller: Connection): Promise<Result> {
		const answer = await this.#attempt(statement, caller, (request, keep) => {
			if (isSimple(statement) || statement.kind === 'unread') return this.#channel.query(request);
			return isUnrun(statement)
				? this.#channel.describe(request)
				: this.#channel.execute(request, keep, statement.reader?.());
		});
		if (maySetPath(statement) && /^\s*use\b/i.test(statement.text)) {
			if (caller.tenant === undefined) this.#unqualified = true;
			else [this.#state, this.#movedBy] = [{...this.#state, tenant: null}, caller];
		}

		const {header} = answer;
		if (!header) return this.#resultOf(answer, statement, caller);
		this.#inTransaction = (header.serverStatus & inTransactionFlag) !== 0;
		const rowCount = answer.fields ? answer.rows.length : rowsMatched(header);
		caller.completed(statement, rowCount);
		if (header.warningStatus > 0 && this.reporter.wantsNotices && !statement.quiet) await this.#reportWarnings();
		const insertId = header.insertId === 0 ? undefined : BigInt.asUintN(64, BigInt(header.insertId));
		const sets = answer.sets?.map(({rows, fields}) => ({rows, rowCount: rows.length, fields: this.#describe(fields)}));
		const fields = statement.described ? this.#describe(answer.fields) : undefined;
		return {rows: answer.rows, rowCount, insertId, fields, sets};
	}

	openCursor(statement: Statement): Cursor {
		let stream: RowStream | undefined;
		const start = (request: QueryOptions, keep: boolean): Promise<Cells[]> =>
			(stream = this.#channel.stream(request, keep)).rows.take();
		const fail = (error: unknown, caller?: Connection): Promise<never> =>
			Promise.reject(this.#failed(error as Error, statement, caller));
		return {
			get isDrained() {
				return stream?.rows.isDrained === true;
			},
			read: async caller => {
				const later = stream?.rows.take().catch((error: unknown) => fail(error, caller));
				const rows = await (later ?? this.#attempt(statement, caller, start));
				return this.#resultOf({rows, fields: stream!.fields}, statement, caller);
			},
			close: async drop => (stream?.rows.ended === false && drop ? this.destroy() : stream?.rows.discard().catch(fail)),
		};
	}

	async describe(text: string, caller: Connection): Promise<Description> {
		const statement = {text, values: [], described: true};
		const {fields = []} = await this.#attempt(statement, caller, request => this.#channel.describe(request));
		const mayBeNull = (at: number): boolean => ((fields[at]!.flags as number) & flags.notNull) === 0;
		return {fields: this.#describe(fields).map((field, at) => ({...field, mayBeNull: mayBeNull(at)}))};
	}

	async begin(connection: Connection, {isolation, readOnly}: TransactionMode): Promise<void> {
		if (isolation) await connection.run(plain(`SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}`, 'begin'));
		const text = readOnly === undefined ? 'BEGIN' : `START TRANSACTION READ ${readOnly ? 'ONLY' : 'WRITE'}`;
		await connection.run(plain(text, 'begin'));
	}

	async askPath(connection: Connection): Promise<SessionPath> {
		const {current} = this.#shared;
		const name = (await connection.runQuietly(plain('SELECT DATABASE()'))).rows[0]![0]?.toString() ?? null;
		const changed = name !== current.name;
		this.#state = {...this.#state, home: name};
		this.#unqualified = changed;
		this.#channel.forgetPrepared();
		if (changed) this.resetOnRelease();
		// No statement takes a session back to having no database.
		if (changed && current.name === null && this.inTransaction) this.discardOnRelease();
		return {schemas: changed ? (name === null ? [] : [name]) : current.searchPath, setting: name ?? '', changed};
	}

	useServerPath(): Promise<void> {
		this.#unqualified = true;
		this.resetOnRelease();
		return Promise.resolve();
	}

	/** Inside a procedure those errors have the same numbers, and only the routine that they name tells them apart. */
	wasRefused(error: DatabaseError, {calls = ''}: Statement): boolean {
		const names = error.message.toLowerCase().split(/[\s;]/);
		return routineErrors.has(errorNumber(error) ?? 0) && names.includes(calls.toLowerCase());
	}

	cancel(): Promise<void> {
		return cancelStatement(this.#endpoint, this.#facts!);
	}

	destroy(): void {
		this.#channel.destroy();
	}

	protected restore(): Promise<unknown> | undefined {
		const original = this.#original;
		this.#original = undefined;
		if (!original && prelude(this.#state, undefined).length === 0) return undefined;
		const connection = new Connection(this);
		const restoring = async (): Promise<void> => {
			await connection.runQuietly(plain(original ? setStatement(original.variables) : 'DO 0'));
			if (original?.database && original.database !== this.#state.home) await this.#use(connection, original.database);
		};

		return this.within(this.#shared.settings.pool.acquireTimeoutMs, restoring());
	}

	protected checkIn(close: boolean): void {
		if (close) return this.#channel.quit();
		if (this.#role === 'borrowed') this.#channel.detach();
		this.#channel.driver.release();
	}

	#request(statement: Statement, {catalog, tenant}: Connection): QueryOptions {
		const {current, server} = this.#shared;
		const text = this.#unqualified || tenant !== undefined ? statement.text : current.qualify(statement.text);
		const {sql, values} = Binder.of(catalog, tenant).bind(
			text === statement.text ? statement : {...statement, text},
			server,
		);
		checkSize(sql, values, this.#facts?.packetBytes ?? Infinity);
		const guarded = statement.described === true || typeof this.#channel.driver.config.typeCast === 'function';
		const uncompiled = hasReservedName(sql) || (statement.described === true && this.#shared.reservedNames);
		return requestFor(sql, values, guarded, uncompiled);
	}

	/** Sends a statement after its prelude, and again for as long as a setting may mend the server's refusal of it. */
	async #attempt<T>(statement: Statement, caller: Connection, send: Send<T>): Promise<T> {
		const request = this.#request(statement, caller);
		// MySQL keeps a prepared parameter's type across an ALTER, and would compare '007' with what is now text as the number 7.
		if (this.#generation !== this.#shared.generation) this.#channel.forgetPrepared();
		this.#generation = this.#shared.generation;
		let remedy: Remedy | undefined;
		for (let tried = 0; ; tried++) {
			const tenant = isControl(statement) || caller === this.#movedBy ? this.#state.tenant : caller.tenant;
			try {
				for (const step of prelude(this.#state, tenant, remedy)) await this.#take(step);
				return await send(request, !remedy && !statement.once && this.#shared.settings.prepare !== false);
			} catch (error) {
				remedy = caller.isCancelled ? undefined : remedyFor(error as {errno?: number}, statement, tried);
				if (!remedy) throw await this.#named(this.#failed(error as Error, statement, caller), caller);
			}
		}
	}

	async #take({text, next}: Step): Promise<void> {
		if (next.tenant !== this.#state.tenant) this.#channel.forgetPrepared();
		await this.#channel.query(requestFor(text));
		if (next.tenant === undefined && this.#state.tenant !== undefined && next.home === null) this.discardOnRelease();
		this.#state = next;
	}

	#resultOf({rows, fields}: Answer, statement: Statement, caller: Connection): Result {
		const rowCount = rows.length;
		const result = {rows, rowCount, fields: statement.described ? this.#describe(fields) : undefined};
		caller.completed(statement, rowCount);
		if (statement.reads && fields) checkFields(statement.reads, fields, fieldTypes, result);
		return result;
	}

	#use(connection: Connection, database: string): Promise<unknown> {
		this.#channel.forgetPrepared();
		return connection.runQuietly(plain(useStatement(database)));
	}

	/** Moves the session to the database that the others use, unless that is gone, and says whether it has moved. */
	async #useCurrentDatabase(connection: Connection, {database}: SessionFacts): Promise<boolean> {
		const {current} = this.#shared;
		current.learnFromFirstSession(database);
		const name = (this.#chosen = current.name);
		if (!name || name === database) return false;
		try {
			await this.#use(connection, name);
			return true;
		} catch (error) {
			if (errorNumber(error) !== unknownDatabase) throw error;
			return false;
		}
	}

	/** The server names a CHECK that has failed, but not its columns. */
	async #named(error: Error, {isCancelled, catalog, tenant}: Connection): Promise<Error> {
		if (!(error instanceof CheckViolationError) || isCancelled) return error;
		const {server} = this.#shared;
		const ask = async (sql: string): Promise<Cells[]> =>
			(await this.#channel.query(requestFor(sql, undefined, true))).rows;
		const columns = await checkedColumns(error, Binder.of(catalog, tenant).relations, server, ask).catch(() => []);
		reword(error, error.message + namingColumns(columns));
		return error;
	}

	#failed(error: Error, statement: Statement, caller?: Connection): Error {
		if (!isServerError(error)) return new ConnectionLost(error.message, {cause: error});
		if (readOnlyErrors.has(error.errno) && /read.only/i.test(error.message)) this.demoted = true;
		if (error.errno === unknownCommand && /wsrep/i.test(error.message)) {
			this.demoted = true;
			this.discardOnRelease();
			return new ConnectionError(`${this.server} is cut off from its cluster (${error.message}).`, {cause: error});
		}

		const translated = translate(error, statement, Binder.of(caller?.catalog, caller?.tenant).relations);
		// The server has rolled back the whole transaction, savepoints and all.
		if (translated instanceof SerializationError) this.#inTransaction = false;
		return translated;
	}

	#describe(fields: readonly FieldPacket[] = []): Description['fields'] {
		const {rename, types} = this.#shared.settings;
		return fields.map(field => ({name: rename(field.name), codec: resultCodec(field, types)}));
	}

	async #reportWarnings(): Promise<void> {
		// The statement has succeeded, and must not seem to fail for want of its warnings.
		const answer = await this.#channel.query(requestFor('SHOW WARNINGS', undefined, true)).catch(() => undefined);
		for (const [level, code, message] of answer?.rows ?? []) {
			this.reporter.notice({severity: String(level).toUpperCase(), code: String(code), message: String(message)});
		}
	}
}
