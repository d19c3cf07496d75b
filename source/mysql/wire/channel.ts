import type {EventEmitter} from 'node:events';
import type {Duplex} from 'node:stream';
import type {FieldPacket, PoolConnection, QueryOptions, ResultSetHeader} from 'mysql2';
import type {Cells} from '../../catalog/index.js';
import {LruCache, RowBuffer, guardSocket} from '../../connection/index.js';
import {type RowReader, inNextTurn} from '../../engine/index.js';
import {requestFor} from './request.js';

/** The server's answer to one statement: rows, a status, or both. */
export interface Answer {
	readonly rows: Cells[];
	readonly fields: readonly FieldPacket[] | undefined;
	readonly header?: ResultSetHeader | undefined;
	/** Each result that has columns, where there were several. */
	readonly sets?: readonly {readonly rows: Cells[]; readonly fields: readonly FieldPacket[]}[];
}

/** A running statement whose rows are read in batches. */
export interface RowStream {
	readonly rows: RowBuffer;
	fields: readonly FieldPacket[] | undefined;
}

/** The server's limit on prepared statements is for all its clients together, so each keeps few. */
const preparedCapacity = 64;
const notPreparable = 1295;
const tooManyPrepared = 1461;
const needsReprepare = 1615;

/** They belong to the driver's connection, so that a caller's pool stays within the bound however often it is opened. */
const preparedByDriver = new WeakMap<PoolConnection, LruCache<string>>();

/** A CALL answers with several results. The first that has rows stands for it, with the status of the last. */
function answerOf(results: unknown, fields: unknown[] | undefined): Answer {
	if (!Array.isArray(results)) return {rows: [], fields: undefined, header: results as ResultSetHeader};
	if (fields?.[0] && !Array.isArray(fields[0])) return {rows: results as Cells[], fields: fields as FieldPacket[]};
	const first = fields?.findIndex(Boolean) ?? -1;
	const last: unknown = results.at(-1);
	return {
		rows: (results[first] ?? []) as Cells[],
		fields: fields?.[first] as FieldPacket[],
		sets: fields?.flatMap((own, at) => (own ? {rows: results[at] as Cells[], fields: own as FieldPacket[]} : [])),
		header: Array.isArray(last) ? undefined : (last as ResultSetHeader),
	};
}

function unprepare(driver: PoolConnection, sql: string): void {
	// The driver finds a statement by its text and its options together.
	driver.unprepare(requestFor(sql) as never);
}

function preparedOf(driver: PoolConnection): LruCache<string> {
	if (!preparedByDriver.has(driver))
		preparedByDriver.set(driver, new LruCache(preparedCapacity, sql => unprepare(driver, sql)));
	return preparedByDriver.get(driver)!;
}

/** A `mysql2` connection, used one statement at a time. It rejects with the driver's own errors. */
export class Channel {
	readonly driver: PoolConnection;
	readonly #prepared: LruCache<string>;
	readonly #owner: {lost: boolean};
	/** The statements of streams, which the driver keeps prepared though they are not yet counted. */
	readonly #unsettled = new Set<string>();
	#jsonStrings: boolean | undefined;
	#stream: RowBuffer | undefined;
	#abandon: ((error: Error) => void) | undefined;

	constructor(driver: PoolConnection, owner: {lost: boolean}) {
		this.driver = driver;
		this.#prepared = preparedOf(driver);
		this.#owner = owner;
		guardSocket((driver as unknown as {stream: Duplex}).stream);
	}

	attach(): void {
		const {config} = this.driver;
		// Older drivers take this only from the connection, and would round the numbers in JSON.
		[this.#jsonStrings, config.jsonStrings] = [config.jsonStrings, true];
		this.#listen('on');
	}

	/** Leaves the driver's connection as it was found. */
	detach(): void {
		this.driver.config.jsonStrings = this.#jsonStrings;
		this.#listen('off');
	}

	/** Sends a statement that has no values as text. */
	query(request: QueryOptions): Promise<Answer> {
		return this.#send('query', request);
	}

	/** Runs a prepared statement, and with `keep` leaves it prepared. */
	async execute(request: QueryOptions, keep: boolean, read?: RowReader): Promise<Answer> {
		try {
			return await this.#execute(request, read);
		} catch (error) {
			// Each of these comes before the statement runs, and leaves a transaction as it was.
			const {errno} = error as {errno?: number};
			if (errno === notPreparable && (request.values as unknown[]).length === 0) return await this.query(request);
			if (errno !== tooManyPrepared && errno !== needsReprepare) throw error;
			// A procedure may have done part of its work.
			if (/\bcall\b/i.test(request.sql)) throw error;
			this.forgetPrepared();
			return await this.#execute(request, read);
		} finally {
			this.#settle(request.sql, keep);
		}
	}

	/** Prepares a statement for the description of its result, and closes it without running it. */
	async describe(request: QueryOptions): Promise<Answer> {
		const answer = await this.#await((resolve, reject) =>
			this.driver.prepare(request as never, (error, prepared) =>
				error ? reject(error) : resolve({rows: [], fields: (prepared as {columns?: FieldPacket[]}).columns}),
			),
		);
		this.#settle(request.sql, false);
		return answer;
	}

	stream(request: QueryOptions, keep: boolean): RowStream {
		this.#stream?.keepAll();
		const rows = (this.#stream = new RowBuffer(this.driver));
		const stream: RowStream = {rows, fields: undefined};
		const command: EventEmitter = this.driver.execute(request);
		this.#unsettled.add(request.sql);
		command.on('fields', (fields?: FieldPacket[]) => (stream.fields ??= fields));
		command.on('result', (row: unknown, resultIndex = 0) => {
			if (Array.isArray(row) && resultIndex === 0) rows.add(row as Cells);
		});
		command.on('error', (error: Error) => rows.end({error}));
		command.once('end', () => {
			if (this.#stream === rows) this.#stream = undefined;
			rows.end();
			// The driver is still inside the command, and can take no other yet.
			inNextTurn(() => this.#settle(request.sql, keep));
		});
		return stream;
	}

	/** A prepared statement goes on reading from the database that it was prepared in. */
	forgetPrepared(): void {
		this.#prepared.clear();
		for (const sql of this.#unsettled) unprepare(this.driver, sql);
	}

	/** Says goodbye, so that the server logs no aborted connection, but waits for no answer. */
	quit(): void {
		if (!this.#owner.lost && this.driver.config.gracefulEnd) this.driver.end(() => undefined);
		this.destroy();
	}

	destroy(): void {
		this.#onLoss(new Error('relvar closed it'));
		this.driver.destroy();
		// The driver only half-closes, which a server that is busy sending rows does not notice.
		(this.driver as {stream?: {destroy(): void}}).stream?.destroy();
	}

	/** The driver never answers a command whose connection is cut. */
	#await(start: (resolve: (answer: Answer) => void, reject: (error: Error) => void) => unknown): Promise<Answer> {
		this.#stream?.keepAll();
		const answer = new Promise<Answer>((resolve, reject) => void start(resolve, (this.#abandon = reject)));
		return answer.finally(() => (this.#abandon = undefined));
	}

	#send(method: 'query' | 'execute', request: QueryOptions): Promise<Answer> {
		return this.#await((resolve, reject) =>
			this.driver[method](request, (error: Error | null, results?: unknown, fields?: unknown[]) =>
				error ? reject(error) : resolve(answerOf(results, fields)),
			),
		);
	}

	/** With `read`, each row of a SELECT is read as it is parsed, while the server is still sending the next. */
	#execute(request: QueryOptions, read: RowReader | undefined): Promise<Answer> {
		if (!read) return this.#send('execute', request);
		const answer = {rows: [] as Cells[], fields: undefined as Answer['fields']};
		return this.#await((resolve, reject) =>
			(this.driver.execute(request) as EventEmitter)
				.on('fields', (fields?: FieldPacket[]) => (answer.fields ??= fields))
				.on('result', (cells: Cells) => answer.rows.push(read(cells) as Cells))
				.on('error', reject)
				.on('end', () => resolve(answer)),
		);
	}

	/** Keeps a statement prepared, or closes it. */
	#settle(sql: string, keep: boolean): void {
		this.#unsettled.delete(sql);
		if (this.#owner.lost || this.#prepared.get(sql) !== undefined) return;
		if (keep) this.#prepared.set(sql, sql);
		else unprepare(this.driver, sql);
	}

	#listen(method: 'on' | 'off'): void {
		const driver: EventEmitter = this.driver;
		driver[method]('error', this.#onLoss)[method]('end', this.#onEnd);
	}

	readonly #onEnd = (): void => this.#onLoss(new Error('the server closed it'));

	readonly #onLoss = (error: Error): void => {
		this.#owner.lost = true;
		// Whatever its fields, an error that the connection itself emits is the end of it.
		const loss = Object.assign(new Error(error.message, {cause: error}), {fatal: true});
		this.#abandon?.(loss);
		this.#stream?.end({error: loss});
	};
}
