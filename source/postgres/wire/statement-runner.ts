import type pg from 'pg';
import {type LruCache, type Reporter, longestCached} from '../../connection/index.js';
import {type Result, type Statement, Untyped} from '../../engine/index.js';
import {type RelvarError, UsageError} from '../../errors/index.js';
import type {Codec} from '../../types/index.js';
import type {TypeRegistry} from '../catalog/type-registry.js';
import {bindAndExecute} from './bind-message.js';
import type {Channel} from './channel.js';
import {translate} from './errors.js';
import {type WireValue, wireValues} from './parameters.js';
import {PreparedStatements} from './prepared.js';
import {type RoundTrip, type Wire, type WireField, resultOf} from './round-trip.js';
import {settingsQuery} from './settings.js';

/** What the connections of one database have in common. */
export interface Commons {
	readonly reporter: Reporter;
	readonly prepare: boolean | undefined;
	readonly embedded: boolean;
	readonly types: TypeRegistry;
	/** The types that the server expects for the parameters of hand-written statements. */
	readonly parameterTypes: LruCache<readonly number[]>;
	/** Goes up whenever the schema may have changed. */
	generation: number;
}

export const parameterLimit = 65_535;
/** `pg` reads the number of described parameters as signed, and with more of them throws where nobody can catch it. */
export const describedLimit = 32_767;
const settingsForTransaction: Statement = {text: settingsQuery(true), values: []};
const noSuchStatement = '26000';
/** A result that has changed, a statement that is missing, and a name or a value that no longer fits the schema. */
const outdated = /^(?:0A000|26000|42|22)/;

const isUntyped = (value: unknown): boolean => value instanceof Untyped;

/** Whether the server must say something about a statement's types. */
export function needsDescription(statement: Statement): boolean {
	return statement.described === true || statement.values.some(isUntyped);
}

/** Turns statements into the protocol's messages, and the answers into results or errors. */
export class StatementRunner {
	readonly channel: Channel;
	/**
	 * Whether the session is not ours alone: it is the caller's, or a pooler's. The settings are then made for each
	 * transaction, in the same round trip as its first statement, and end with it.
	 */
	guest = false;
	/** Whether statements stay prepared on the server. */
	named = false;
	readonly #commons: Commons;
	readonly #prepared: PreparedStatements;
	readonly #onReadOnly: () => void;

	constructor(channel: Channel, commons: Commons, onReadOnly: () => void) {
		this.channel = channel;
		this.#commons = commons;
		this.#prepared = PreparedStatements.of(channel.client);
		this.#onReadOnly = onReadOnly;
	}

	async perform(statement: Statement, mayRetry = true): Promise<Result> {
		const {channel} = this;
		if (statement.plain) {
			const {replies, error} = await channel.send(wire => wire.query(statement.text));
			if (error) throw this.failed(error, statement.text);
			return resultOf(replies.at(-1)!);
		}

		const outside = channel.status === 'I';
		const values = statement.values.some(isUntyped) ? await this.encode(statement) : this.encodeTyped(statement);
		const exchange = await channel.send((wire, own) => {
			const reply = this.open(wire);
			if (statement.onRow) own.sink = {reply, take: statement.onRow};
			this.write(wire, statement, values, true);
		});
		if (!exchange.error) {
			const reply = exchange.replies.at(-1)!;
			return statement.described ? this.describe(resultOf(reply), reply.fields) : resultOf(reply);
		}

		const stale = this.#wasStale(exchange, statement.text);
		const error = this.failed(exchange.error, statement.text);
		if (stale && outside && mayRetry) return this.perform(statement, false);
		throw error;
	}

	/** Writes what goes before the statements of an exchange, and gives the number of replies that it will get. */
	open(wire: Wire): number {
		this.#prepared.closeObsolete(wire);
		if (!this.guest || this.channel.status !== 'I') return 0;
		this.write(wire, settingsForTransaction, []);
		return 1;
	}

	/** With `last`, the exchange ends after this statement. */
	write(wire: Wire, statement: Statement, values: readonly WireValue[], last = false): void {
		// A change in the columns of `SELECT *` fails a named statement, and a transaction cannot try again.
		const named = this.named && !statement.once && (this.channel.status === 'I' || !needsDescription(statement));
		const name = named ? this.#prepared.use(wire, statement.text, this.#commons.generation) : undefined;
		if (name === undefined) wire.parse({text: statement.text});
		if (wire.stream.writable) wire.stream.write(bindAndExecute(name ?? '', values, statement.described === true, last));
	}

	/** The values to send, for which the server may have to be asked what it expects. */
	async encode(statement: Statement): Promise<WireValue[]> {
		const {text, values} = statement;
		if (!values.some(isUntyped)) return this.encodeTyped(statement);
		checkCount(statement, describedLimit);
		const known = this.#commons.parameterTypes.get(text);
		const codecs = await this.#codecs(known ?? (await this.#expected(text)));
		try {
			return wireValues(values, codecs);
		} catch (error) {
			if (!known) throw error;
			// Another session may have changed a column's type since the server was asked.
			return wireValues(values, await this.#codecs(await this.#expected(text)));
		}
	}

	encodeTyped(statement: Statement): WireValue[] {
		checkCount(statement, parameterLimit);
		return wireValues(statement.values, undefined);
	}

	async describe(result: Result, fields: readonly WireField[] = []): Promise<Result> {
		const codecs = await this.#codecs(fields.map(field => field.dataTypeID));
		const {rename} = this.#commons.types;
		return {...result, fields: fields.map((field, index) => ({name: rename(field.name), codec: codecs[index]!}))};
	}

	/** Forgets what was known of a statement that has failed, and gives the error to throw. */
	failed(error: Error, text: string): RelvarError {
		const cause = error as pg.DatabaseError;
		this.skipped(text);
		this.#commons.parameterTypes.delete(text);
		if (cause.code === noSuchStatement) this.#prepared.clear();
		if (cause.code === '25006') this.#onReadOnly();
		return translate(cause, text);
	}

	/** Forgets a statement that the server may not have parsed. */
	skipped(text: string): void {
		this.#prepared.forget(text);
		if (this.guest) this.#prepared.forget(settingsForTransaction.text);
	}

	/** Whether a statement failed before it ran, in a way that parsing it again may mend. */
	#wasStale({error, bound, replies}: RoundTrip, text: string): boolean {
		const {code = ''} = error as pg.DatabaseError;
		return bound === replies.length && outdated.test(code) && (code === noSuchStatement || this.#prepared.reused(text));
	}

	async #expected(text: string): Promise<readonly number[]> {
		const {parameterTypes, error} = await this.channel.send(wire => {
			// The settings decide how the text is read.
			this.open(wire);
			wire.parse({text});
			wire.describe({type: 'S'});
			wire.sync();
		});
		if (error) throw this.failed(error, text);
		return text.length > longestCached ? parameterTypes : this.#commons.parameterTypes.set(text, parameterTypes);
	}

	#codecs(oids: readonly number[]): Promise<Codec[]> | Codec[] {
		return this.#commons.types.codecsOf(oids, statement => this.perform(statement));
	}
}

function checkCount({values}: Statement, limit: number): void {
	if (values.length <= limit) return;
	throw new UsageError(
		`The statement has ${values.length} parameters, and the limit is ${limit}. Pass a list as one array, with = ANY($1).`,
	);
}
