import type {FieldPacket, Pool, PoolConnection, QueryOptions, ResultSetHeader} from 'mysql2';
import type {Cells, RelationDefinition} from '../../catalog/index.js';
import {
	BaseConnection,
	ConnectionLost,
	type Endpoint,
	ForeignTransaction,
	type Reporter,
} from '../../connection/index.js';
import {
	type Connection,
	type Cursor,
	type Description,
	type EngineSettings,
	type Needs,
	type Result,
	type SessionPath,
	type Statement,
	type TransactionMode,
	checkFields,
	clearTimeout,
	isControl,
	plain,
	setTimeout,
} from '../../engine/index.js';
import {CheckViolationError, ConnectionError, SerializationError, namingColumns, reword} from '../../errors/index.js';
import {quoteIdentifier} from '../../sql/internal.js';
import {isUnrun} from '../catalog/beyond-information-schema.js';
import {checkedColumns} from '../catalog/checks.js';
import type {CurrentDatabase} from '../catalog/current-database.js';
import type {Server} from '../server.js';
import {cancelStatement} from './cancel.js';
import {type Answer, Channel} from './channel.js';
import type {RowStream} from './cursor.js';
import {errorNumber, isServerError, translate} from './errors.js';
import {fieldTypes} from './field-types.js';
import {Binder} from './parameters.js';
import {checkSize, hasReservedName, requestFor} from './request.js';
import {flags, resultCodec} from './result-types.js';
import {type Remedy, remedyFor} from './retry-settings.js';
import {type SessionFacts, askSessionFacts, checkEncoding, isCutOff} from './session-facts.js';
import {type Variables, neededChanges, setStatement} from './settings.js';

/** What the connections of one database have in common. */
export interface SharedState {
	readonly reporter: Reporter;
	readonly settings: EngineSettings;
	readonly binder: Binder;
	readonly current: CurrentDatabase;
	/** The primary. */
	server: Server;
	relations: readonly RelationDefinition[];
	/** Whether `SELECT *` may give a column with a name that `hasReservedName` finds. */
	reservedNames: boolean;
}

/** Whose pool a connection is from: relvar's own for the only host, for one of several or for a replica, or the caller's. */
export type Role = 'sole' | 'candidate' | 'replica' | 'borrowed';

const inTransactionFlag = 1;
const unknownCommand = 1047;
const unknownDatabase = 1049;
/** The first is for any option that prevents a statement, and its message names the option. */
const readOnlyErrors = new Set([1290, 1836]);

/** A caller's pool may count the rows that changed instead of those that matched. */
function rowsMatched({info, affectedRows}: ResultSetHeader): number {
	return Number((info ? /^Rows matched: (\d+)/.exec(info)?.[1] : undefined) ?? affectedRows);
}

/** A connection to MySQL or MariaDB, through `mysql2`. */
export class MysqlConnection extends BaseConnection {
	readonly #channel: Channel;
	readonly #endpoint: Endpoint<Pool>;
	readonly #shared: SharedState;
	readonly #role: Role;
	#inTransaction = false;
	#lent = false;
	/** Whether the statement under way is relvar's own. MySQL warns of the `sql_mode` that exact values need. */
	#quiet = false;
	#facts: SessionFacts | undefined;
	/** What the variables of a caller's connection must go back to. */
	#original: Variables | undefined;
	/** The database that it must go back to. */
	#ownDatabase: string | undefined;
	/** Whether bare names are left to the server, since SQL has chosen a database or a migration is running. */
	#unqualified = false;
	/** The database's choice, as of `setUp`. */
	#database: string | null | undefined;
	/** The variable that the latest statement needed changed, which goes back before the next. */
	#remedied: string | undefined;
	/** Given while the session is in a tenant's database: that one, unless SQL may have left it, and the one to go back to. */
	#visit: {schema: string | undefined; readonly home: string | null} | undefined;
	/** Whether a tenant's script has moved to another database, which holds until its call ends. */
	#hasLeft = false;
	/** The database that the session is in otherwise. */
	#home: string | null = null;

	constructor(driver: PoolConnection, endpoint: Endpoint<Pool>, role: Role, shared: SharedState) {
		super(endpoint.label, shared.reporter);
		this.#channel = new Channel(driver, () => (this.lost = true));
		this.#endpoint = endpoint;
		this.#shared = shared;
		this.#role = role;
		if (role !== 'borrowed') this.#channel.attach();
	}

	get inTransaction(): boolean {
		return this.#inTransaction;
	}

	/** The relations that a name in an error may mean, the likeliest first. */
	get #relations(): readonly RelationDefinition[] {
		const {tenant} = this;
		if (!tenant) return this.#shared.relations;
		const isOwn = ({schema}: RelationDefinition): number => Number(schema === tenant.searchPath[0]);
		return tenant.relations.toSorted((a, b) => isOwn(b) - isOwn(a));
	}

	protected get hasOldPath(): boolean {
		return this.#database !== this.#shared.current.name;
	}

	/** Takes the connection over from the driver's pool. `lent` is whether the program may have had it meanwhile. */
	checkedOut(lent: boolean): this {
		if (this.#role === 'borrowed') this.#channel.attach();
		this.#lent ||= lent || this.#role === 'borrowed';
		this.needsSetUp ||= this.#lent;
		return this;
	}

	async setUp(): Promise<void> {
		const run = (statement: Statement): Promise<Result> => this.runQuietly(statement);
		this.#unqualified = false;
		const facts = await this.#inCurrentDatabase(await askSessionFacts(this.server, run));
		const {mariadb, version, packetBytes, variables, database} = facts;
		if (this.#facts && this.#facts.database !== database) this.#channel.forgetPrepared();
		this.#facts = facts;
		this.#home = database;
		if (this.#role !== 'replica')
			this.#shared.server = {mariadb, version, packetBytes, joinsJson: mariadb || database !== null};
		// Only the answer to a statement with no rows says whether a transaction is open, and autocommit would commit it.
		const {autocommit, ...changes} = neededChanges(variables, facts.collation);
		if (this.#role === 'borrowed') this.#original = variables;
		if (Object.keys(changes).length > 0) await run(plain(setStatement(changes)));
		else if (this.#lent) await run(plain('DO 0'));
		if (this.#lent && this.#inTransaction) throw new ForeignTransaction();
		this.#lent = false;
		if (autocommit) await run(plain(setStatement({autocommit})));
		if (changes.character_set_client) await checkEncoding(this.server, run);
		this.writable = facts.writable && !(this.#role === 'candidate' && (await isCutOff(run)));
		this.needsSetUp = false;
	}

	override limit<T>(needs: Needs, work: (connection: Connection) => Promise<T>): Promise<T> {
		if (this.#hasLeft && this.#visit) this.#visit.schema = undefined;
		this.#hasLeft = false;
		return super.limit(needs, work);
	}

	describe(text: string): Promise<Description> {
		const statement = {text, values: [], described: true};
		const talk = async (): Promise<Description & {rowCount: number}> => {
			await this.#follow();
			const {fields = []} = await this.#channel
				.describe(this.#request(statement))
				.catch((error: unknown) => Promise.reject(this.#failed(error as Error, text)));
			const mayBeNull = (at: number): boolean => ((fields[at]!.flags as number) & flags.notNull) === 0;
			return {rowCount: 0, fields: this.#describe(fields)!.map((field, at) => ({...field, mayBeNull: mayBeNull(at)}))};
		};

		return this.exchange(statement, talk, true);
	}

	async askPath(): Promise<SessionPath> {
		const {current} = this.#shared;
		const name = (await this.runQuietly(plain('SELECT DATABASE()'))).rows[0]![0]?.toString() ?? null;
		const changed = name !== current.name;
		this.#home = name;
		this.#unqualified = changed;
		this.#channel.forgetPrepared();
		this.needsSetUp ||= changed;
		// No statement takes a session back to having no database.
		this.discardOnRelease ||= changed && current.name === null && this.inTransaction;
		if (this.#role === 'borrowed' && changed) this.#ownDatabase ??= this.#facts?.database ?? undefined;
		return {schemas: changed ? (name === null ? [] : [name]) : current.searchPath, setting: name ?? '', changed};
	}

	useServerPath(): Promise<void> {
		this.#unqualified = this.needsSetUp = true;
		return Promise.resolve();
	}

	async begin({isolation, readOnly}: TransactionMode): Promise<void> {
		if (isolation) await this.run(plain(`SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}`));
		await this.run(plain(readOnly === undefined ? 'BEGIN' : `START TRANSACTION READ ${readOnly ? 'ONLY' : 'WRITE'}`));
	}

	giveBack(): Promise<void> | undefined {
		if (this.#visit && !this.discardOnRelease && !this.lost) {
			const leaving = this.runQuietly(plain('DO 0')).catch(() => (this.discardOnRelease = true));
			return leaving.then(() => this.giveBack());
		}

		const original = this.#original;
		this.#original = undefined;
		if (this.discardOnRelease || this.lost) {
			this.#channel.quit();
		} else if (original) {
			return this.#restore(original).then(() => this.giveBack());
		} else {
			if (this.#role === 'borrowed') this.#channel.detach();
			this.#channel.driver.release();
		}

		return undefined;
	}

	destroy(): void {
		this.#channel.destroy();
	}

	override async runQuietly(statement: Statement): Promise<Result> {
		this.#quiet = true;
		try {
			return await super.runQuietly(statement);
		} finally {
			this.#quiet = false;
		}
	}

	protected async perform(statement: Statement): Promise<Result> {
		if ((this.tenant ?? this.#visit) && !isControl(statement)) await this.#follow();
		const request = this.#request(statement);
		let answer: Answer;
		let taken = 0;
		const onRow =
			statement.onRow &&
			((cells: Cells): void => {
				taken++;
				statement.onRow!(cells);
			});
		try {
			answer = await this.#attempt(statement, remedied => this.#send(statement, request, remedied, onRow));
		} catch (error) {
			throw await this.#named(this.#failed(error as Error, statement.text));
		}

		if (statement.script && /^\s*use\b/i.test(statement.text)) {
			if (this.#visit) this.#hasLeft = true;
			else this.#unqualified = true;
		}

		const {rows, header} = answer;
		const fields = statement.described ? this.#describe(answer.fields) : undefined;
		if (!header) {
			const result = {rows, rowCount: rows.length + taken, insertId: undefined, fields};
			if (statement.reads && answer.fields) checkFields(statement.reads, answer.fields, fieldTypes, result);
			return result;
		}

		this.#inTransaction = (header.serverStatus & inTransactionFlag) !== 0;
		if (header.warningStatus > 0 && this.reporter.wantsNotices && !this.#quiet && !statement.quiet)
			await this.#reportWarnings();
		const insertId = header.insertId === 0 ? undefined : BigInt.asUintN(64, BigInt(header.insertId));
		const rowCount = answer.fields ? rows.length : rowsMatched(header);
		const sets = answer.sets?.map(own => ({
			rows: own.rows,
			rowCount: own.rows.length,
			fields: this.#describe(own.fields),
		}));
		return {rows, rowCount, insertId, fields, sets};
	}

	protected startCursor(statement: Statement): Cursor {
		let stream: RowStream | undefined;
		const translated = (error: unknown): Promise<never> => Promise.reject(this.#failed(error as Error, statement.text));
		const start = (request: QueryOptions): Promise<Cells[]> =>
			this.#attempt(statement, remedied =>
				(stream = this.#channel.stream(request, !remedied && this.#keeps(statement))).take(),
			);
		return {
			read: async () => {
				if (!stream) await this.#follow();
				const rows = await (stream?.take() ?? start(this.#request(statement))).catch(translated);
				if (statement.reads && stream!.fields) checkFields(statement.reads, stream!.fields, fieldTypes);
				return {rows, rowCount: rows.length, fields: statement.described ? this.#describe(stream!.fields) : undefined};
			},
			close: async drop => {
				if (stream && !stream.ended && drop) this.destroy();
				else await stream?.discard().catch(translated);
			},
		};
	}

	protected cancel(): Promise<void> {
		return cancelStatement(this.#endpoint, this.#facts!);
	}

	/** Moves the session into the tenant's database, or back. It stays there until a statement needs another. */
	async #follow(): Promise<void> {
		const [schema, visit] = [this.tenant?.searchPath[0], this.#visit];
		if (schema === undefined ? !visit : schema === visit?.schema) return;
		const home = visit ? visit.home : this.#home;
		// No statement takes a session back to having no database, but in this one no bare name finds a table of the program's.
		const text = `USE ${quoteIdentifier(schema ?? home ?? 'information_schema', 'mysql')}`;
		this.#channel.forgetPrepared();
		await this.#channel
			.query(requestFor(text))
			.catch((error: unknown) => Promise.reject(this.#failed(error as Error, text)));
		this.discardOnRelease ||= schema === undefined && home === null;
		this.#visit = schema === undefined ? undefined : {schema, home};
	}

	#request(statement: Statement): QueryOptions {
		const {current, server} = this.#shared;
		const binder = this.tenant ? Binder.of(this.tenant) : this.#shared.binder;
		const text = this.#unqualified || this.tenant ? statement.text : current.qualify(statement.text);
		const {sql, values} = binder.bind(text === statement.text ? statement : {...statement, text}, server);
		checkSize(sql, values, this.#facts?.packetBytes ?? Infinity);
		const guarded = statement.described === true || typeof this.#channel.driver.config.typeCast === 'function';
		const uncompiled = hasReservedName(sql) || (statement.described === true && this.#shared.reservedNames);
		return requestFor(sql, values, guarded, uncompiled);
	}

	/** Sends a statement, and again for as long as a setting may mend its failure. */
	async #attempt<T>(statement: Statement, send: (remedied: boolean) => Promise<T>): Promise<T> {
		let remedy: Remedy | undefined;
		for (let tried = 0; ; tried++) {
			if (remedy ?? this.#remedied) await this.#apply(remedy);
			try {
				return await send(remedy !== undefined);
			} catch (error) {
				remedy = this.interrupted ? undefined : remedyFor(error as {errno?: number}, statement, tried);
				if (!remedy) throw error;
			}
		}
	}

	/** Takes back the last remedy, and applies this one. */
	async #apply(remedy: Remedy | undefined): Promise<void> {
		const set = (text: string): Promise<Answer> => this.#channel.query(requestFor(`SET ${text}`));
		if (this.#remedied) await set(`${this.#remedied} = @relvar_saved, @relvar_saved = NULL`);
		this.#remedied = undefined;
		if (remedy) await set(`@relvar_saved = @@${remedy.variable}, ${remedy.variable} = ${remedy.value}`);
		this.#remedied = remedy?.variable;
	}

	#send(statement: Statement, request: QueryOptions, remedied: boolean, onRow: Statement['onRow']): Promise<Answer> {
		if (statement.plain || (statement.unread && statement.values.length === 0)) return this.#channel.query(request);
		return isUnrun(statement)
			? this.#channel.describe(request)
			: this.#channel.execute(request, !remedied && this.#keeps(statement), onRow);
	}

	#keeps({once}: Statement): boolean {
		return !once && this.#shared.settings.prepare !== false;
	}

	async #restore(variables: Variables): Promise<void> {
		const timer = setTimeout(() => this.destroy(), this.#shared.settings.pool.acquireTimeoutMs);
		const database = this.#ownDatabase;
		this.#ownDatabase = undefined;
		await this.runQuietly(plain(setStatement(variables))).catch(() => (this.discardOnRelease = true));
		if (database !== undefined) await this.#use(database).catch(() => (this.discardOnRelease = true));
		clearTimeout(timer);
	}

	#use(database: string): Promise<unknown> {
		this.#channel.forgetPrepared();
		return this.runQuietly(plain(`USE ${quoteIdentifier(database, 'mysql')}`));
	}

	/** Moves the session to the database that the others use, unless that is gone. */
	async #inCurrentDatabase(facts: SessionFacts): Promise<SessionFacts> {
		const {current} = this.#shared;
		current.meet(facts.database);
		const name = (this.#database = current.name);
		if (!name || name === facts.database) return facts;
		try {
			await this.#use(name);
		} catch (error) {
			if (errorNumber(error) !== unknownDatabase) throw error;
			return facts;
		}

		if (this.#role === 'borrowed') this.#ownDatabase = facts.database ?? undefined;
		return askSessionFacts(this.server, statement => this.runQuietly(statement));
	}

	/** The server names a CHECK that has failed, but not its columns. */
	async #named(error: Error): Promise<Error> {
		if (!(error instanceof CheckViolationError) || this.interrupted) return error;
		const {server} = this.#shared;
		const ask = async (sql: string): Promise<Cells[]> =>
			(await this.#channel.query(requestFor(sql, undefined, true))).rows;
		const columns = await checkedColumns(error, this.#relations, server, ask).catch(() => []);
		reword(error, error.message + namingColumns(columns));
		return error;
	}

	#failed(error: Error, sql: string): Error {
		if (!isServerError(error)) return new ConnectionLost(error.message, {cause: error});
		if (readOnlyErrors.has(error.errno) && /read.only/i.test(error.message)) this.demoted = true;
		if (error.errno === unknownCommand && /wsrep/i.test(error.message)) {
			this.demoted = this.discardOnRelease = true;
			const message = `${this.server} is cut off from its cluster (${error.message}).`;
			return (this.failure = new ConnectionError(message, {cause: error}));
		}

		const translated = translate(error, sql, this.#relations);
		// The server has rolled back the whole transaction, savepoints and all.
		if (translated instanceof SerializationError) this.#inTransaction = false;
		return translated;
	}

	#describe(fields: readonly FieldPacket[] = []): Result['fields'] {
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
