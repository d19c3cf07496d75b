import type {CallConnection, Cursor, Outcome, ServerConnection} from '../../connection/index.js';
import type {Result, Statement} from '../../engine/index.js';

/** A cursor that listeners hear of once, as it ends. */
export class ReportedCursor {
	readonly #session: ServerConnection;
	readonly #statement: Statement;
	readonly #cursor: Cursor;
	readonly #started = performance.now();
	#outcome: Outcome = {rowCount: 0};
	#rowCount = 0;

	constructor(session: ServerConnection, statement: Statement) {
		this.#session = session;
		this.#statement = statement;
		this.#cursor = session.openCursor(statement);
	}

	get isDrained(): boolean {
		return this.#cursor.isDrained;
	}

	async read(connection: CallConnection): Promise<Result> {
		try {
			const batch = await connection.read(this.#cursor, this.#statement);
			this.#outcome = {rowCount: (this.#rowCount += batch.rows.length)};
			return batch;
		} catch (error) {
			this.#outcome = {error};
			throw error;
		}
	}

	/** With `drop`, the connection may be given up if that is the quickest way to stop the server. */
	async close(connection: CallConnection, drop: boolean): Promise<void> {
		const {reporter, server, lost} = this.#session;
		reporter.query(server, this.#statement, this.#outcome, this.#started);
		if (!lost) await connection.close(this.#cursor, this.#statement, drop);
	}
}
