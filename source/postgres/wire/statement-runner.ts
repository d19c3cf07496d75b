import type pg from 'pg';
import {type LruCache, longestCached} from '../../connection/index.js';
import {
	type Connection,
	type Description,
	type Reporter,
	type Result,
	StaleSchemaError,
	type Statement,
	Untyped,
	checkFields,
} from '../../engine/index.js';
import {type RelvarError, TransactionError} from '../../errors/index.js';
import {type Codec, extended} from '../../types/index.js';
import {formsOf} from '../binary/forms.js';
import {KnownRelations} from '../catalog/known-relations.js';
import type {SearchPath} from '../catalog/search-path.js';
import type {TypeRegistry} from '../catalog/type-registry.js';
import {type Execution, bindAndExecute} from '../protocol/bind-message.js';
import type {Channel} from '../protocol/channel.js';
import {type RoundTrip, type Wire, type WireField, resultOf} from '../protocol/round-trip.js';
import type {PostgresConnection} from './connection.js';
import {
	type WireValue,
	areIntegers,
	checkCount,
	dependsOnTypes,
	describedLimit,
	typedValues,
	wireValues,
} from './parameters.js';
import {PreparedStatements} from './prepared.js';
import type {PostgresSession} from './session/session.js';
import {type Step, guardSteps, undoingGuard} from './session/state.js';
import {type Guard, fieldTypes, guardsFor, tripsGuard} from './type-guard.js';

/** What the connections of one database have in common. */
export interface SharedState {
	readonly reporter: Reporter;
	readonly prepare: boolean | undefined;
	readonly embedded: boolean;
	readonly types: TypeRegistry;
	readonly path: SearchPath;
	/** The types that the server expects for the parameters of hand-written statements. */
	readonly parameterTypes: LruCache<readonly number[]>;
	/** Goes up whenever the schema may have changed. */
	generation: number;
	/** Whether the next connection is the first, and is set up in one flight with the catalog. */
	isFirstConnection: boolean;
}

/** The values of a statement, ready to bind. */
interface Encoded {
	readonly values: WireValue[];
	/** Whether they were encoded for cached parameter types, and would be wrong if an ALTER has made those stale. */
	readonly trustsCache?: boolean;
	/** Whether they would be right whatever the types have become. */
	readonly suitsAnyType?: boolean;
}

const noSuchStatement = '26000';
const resultChanged = '0A000';
/** Those two, and a name or a value that no longer fits the schema. */
const stalePlan = /^(?:0A000|26000|42(?!501)|22)/;
const none: readonly never[] = [];

const isUntyped = (value: unknown): boolean => value instanceof Untyped;

function sameReads(a: Statement['reads'], b: Statement['reads']): boolean {
	return (
		a === b ||
		(Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((column, at) => column === b[at]))
	);
}

/** Whether the server must say something about a statement's types. */
export function needsDescription(statement: Statement): boolean {
	return statement.described === true || statement.values.some(isUntyped);
}

/** Whether a flight failed before its statement ran, in a way that parsing it again may mend. */
function hadStalePlan({error, bound, replies, step}: RoundTrip, wasKept: boolean): boolean {
	const {code = ''} = error as pg.DatabaseError;
	if (step) return step.purpose !== 'guard' && code === noSuchStatement;
	return bound === replies.length && stalePlan.test(code) && (code === noSuchStatement || wasKept);
}

/** Under a tenant, the same text is about other tables. */
const keyOf = (text: string, {tenant}: Connection): string => (tenant === undefined ? text : `${tenant}\0${text}`);

/** Turns statements into the protocol's messages, and the answers into results or errors. */
export class StatementRunner {
	readonly channel: Channel;
	readonly #session: PostgresSession;
	readonly shared: SharedState;
	readonly #prepared: PreparedStatements;
	readonly #owner: PostgresConnection;

	constructor(channel: Channel, session: PostgresSession, shared: SharedState, owner: PostgresConnection) {
		this.channel = channel;
		this.#session = session;
		this.shared = shared;
		this.#prepared = PreparedStatements.of(channel.client);
		this.#owner = owner;
	}

	/** Runs a statement by the extended protocol, in one flight with the steps before it. */
	async execute(statement: Statement, caller: Connection, mayReparse = true): Promise<Result> {
		const {text, reads} = statement;
		const isHandWritten = statement.values.some(isUntyped);
		const encoded: Encoded = isHandWritten ? await this.encode(statement, caller) : {values: typedValues(statement)};
		const wasIdle = this.channel.status === 'I';
		const mentions = isHandWritten ? KnownRelations.of(caller.catalog)?.mentionedIn(text) : none;
		// Nothing could tell when the parameters of SQL on other relations change their types.
		const named = mentions !== undefined && this.isNamed(statement, caller);
		const kept = named ? this.#prepared.find(text, this.shared.generation) : undefined;
		const isUnchecked = reads !== undefined && !sameReads(kept?.reads, reads);
		const onOldTypes = mentions?.length
			? (kept !== undefined && !encoded.suitsAnyType) || encoded.trustsCache === true
			: kept !== undefined && encoded.values.length > 0;
		const guards = guardsFor(statement, caller, this.shared.types, {
			onOldTypes,
			isUnchecked,
			mentions: mentions ?? none,
		});
		// A pooler may prepare a kept statement anew, with other types and no word of it.
		const forms =
			statement.decodes && this.channel.readsBytes && !this.#owner.pooled ? formsOf(statement.decodes) : undefined;
		const trip = await this.channel.send(text, (wire, exchange) => {
			this.open(wire, exchange, statement, caller, guards);
			exchange.reading = {read: statement.reader?.(), packedWidth: statement.packedWidth, forms};
			this.write(wire, text, encoded.values, named, {
				described: statement.described === true || isUnchecked,
				last: true,
				forms,
			});
		});
		if (!trip.error) {
			const reply = trip.replies.at(-1)!;
			let result = resultOf(reply);
			caller.completed(statement, result.rowCount);
			if (statement.described) result = extended(result, {fields: await this.fieldsOf(reply.fields, caller)});
			if (!isUnchecked) return result;
			checkFields(reads, reply.fields ?? none, fieldTypes, result);
			if (trip.hasOtherTypes) throw new StaleSchemaError('The type of a column');
			const entry = this.#prepared.find(text, this.shared.generation);
			if (entry) entry.reads = reads;
			return result;
		}

		const isStale = hadStalePlan(trip, kept !== undefined);
		const error = await this.failureOf(trip, text, caller);
		if (!isStale) throw error;
		const hasOtherResult = reads !== undefined && (trip.error as pg.DatabaseError).code === resultChanged;
		if (hasOtherResult && (wasIdle || caller.atomic)) throw new StaleSchemaError('The type of a column');
		if (!wasIdle || !mayReparse) throw error;
		// The failure has aborted the transaction that this flight began, so the call must begin that again.
		if (this.channel.status !== 'I') throw new StaleSchemaError('What a prepared statement names');
		return this.execute(statement, caller, false);
	}

	/** Runs a simple query. The server would run it even if a step before it had failed, so those have a flight of their own. */
	async query(statement: Statement, caller: Connection, text = statement.text): Promise<Result> {
		await this.prepareFor(statement, caller);
		if (text === '') return {rows: [], rowCount: 0};
		const reply = (await this.sendText(text, caller)).replies.at(-1)!;
		if (statement.kind === 'commit' && reply.tag === 'ROLLBACK')
			throw new TransactionError('The server rolled the transaction back instead of committing it.');
		const result = resultOf(reply);
		caller.completed(statement, result.rowCount);
		return result;
	}

	/** One flight. An error of the server's is thrown as being about `text`. */
	async send(text: string, caller: Connection, write: (wire: Wire, trip: RoundTrip) => void): Promise<RoundTrip> {
		const trip = await this.channel.send(text, write);
		if (trip.error) throw await this.failureOf(trip, text, caller);
		return trip;
	}

	/** Sends a simple query as it is, with no steps. */
	sendText(text: string, caller: Connection): Promise<RoundTrip> {
		return this.send(text, caller, wire => wire.query(text));
	}

	/** Sends the steps for a statement that cannot share their flight: a simple query, a COPY, or the read of a portal. */
	async prepareFor(statement: Statement, caller: Connection, guards: readonly Guard[] = none): Promise<void> {
		const steps = this.#stepsFor(statement, caller, guards);
		if (steps.length === 0) return;
		await this.send(statement.text, caller, (wire, trip) => {
			this.#writeSteps(wire, trip, steps, true);
			wire.sync();
		});
	}

	/** Writes what goes before the statements of a flight, of which this is the first. */
	open(wire: Wire, trip: RoundTrip, statement: Statement, caller: Connection, guards: readonly Guard[] = none): void {
		this.#writeSteps(wire, trip, this.#stepsFor(statement, caller, guards), !statement.once);
	}

	write(wire: Wire, text: string, values: WireValue[], named: boolean, execution: Execution): void {
		const name = named ? this.#prepared.use(wire, text, this.shared.generation) : '';
		if (!named) wire.parse({text});
		if (wire.stream.writable) wire.stream.write(bindAndExecute(name, values, execution));
	}

	isNamed(statement: Statement, {tenant}: Connection): boolean {
		// A change in the columns of `SELECT *` fails a named statement, and a transaction cannot try again.
		// Under a tenant, the same text is about other tables.
		const mayChange = this.channel.status !== 'I' || tenant !== undefined;
		return this.#owner.keepsPrepared && !statement.once && !(mayChange && needsDescription(statement));
	}

	/** The error for a flight that has failed. What the server may not have parsed is forgotten, `skipped` too. */
	async failureOf(trip: RoundTrip, text: string, caller: Connection, skipped: string[] = []): Promise<RelvarError> {
		const {step, steps} = trip;
		const cause = trip.error as pg.DatabaseError;
		const textOf = (own: Step): string => (own.purpose === 'guard' ? own.guard : own.statement).text;
		for (const own of [text, ...steps.map(textOf), ...skipped]) this.#prepared.forget(own);
		this.shared.parameterTypes.delete(keyOf(text, caller));
		if (cause.code === noSuchStatement) this.#prepared.clear();
		if (step?.purpose !== 'guard' || !tripsGuard.test(cause.code ?? ''))
			return this.#owner.translate(cause, step?.purpose === 'begin' ? step.statement.text : text, caller);
		if (steps.some(({purpose}) => purpose === 'savepoint')) await this.sendText(undoingGuard, caller);
		const {relation} = step.guard;
		return relation
			? new StaleSchemaError(`The relation "${relation.name}"`, {relations: [relation]})
			: new StaleSchemaError('A composite type');
	}

	/** The values to send, for which the server may have to be asked what it expects. */
	async encode(statement: Statement, caller: Connection, afresh = false): Promise<Encoded> {
		const {text, values} = statement;
		if (!values.some(isUntyped)) return {values: typedValues(statement)};
		checkCount(statement, describedLimit);
		const cached = afresh ? undefined : this.shared.parameterTypes.get(keyOf(text, caller));
		const codecs = await this.#codecs(cached ?? (await this.#expectedTypes(text, caller)), caller);
		const trustsCache = cached !== undefined && dependsOnTypes(values, codecs);
		if (trustsCache && !KnownRelations.of(caller.catalog)?.mentionedIn(text))
			return this.encode(statement, caller, true);
		try {
			return {values: wireValues(values, codecs), trustsCache, suitsAnyType: areIntegers(values, codecs)};
		} catch (error) {
			if (!cached) throw error;
			// Another session may have changed a column's type since the server was asked.
			this.#prepared.forget(text);
			return this.encode(statement, caller, true);
		}
	}

	async fieldsOf(fields: readonly WireField[] = none, caller: Connection): Promise<Description['fields']> {
		const oids = fields.map(field => field.dataTypeID);
		const codecs = await this.#codecs(oids, caller);
		return fields.map((field, index) => ({name: this.shared.types.rename(field.name), codec: codecs[index]!}));
	}

	async describe(text: string, caller: Connection): Promise<Description> {
		const {parameterTypes, fields} = await this.#parse(text, caller);
		return {parameters: await this.#codecs(parameterTypes, caller), fields: await this.fieldsOf(fields, caller)};
	}

	#stepsFor(statement: Statement, caller: Connection, guards: readonly Guard[]): Step[] {
		const needsSavepoint = this.channel.status !== 'I' && !caller.atomic;
		const steps = this.#session.stepsFor(statement, caller);
		return guards.length > 0 ? [...steps, ...guardSteps(guards, needsSavepoint)] : steps;
	}

	#writeSteps(wire: Wire, trip: RoundTrip, steps: readonly Step[], keepsGuards: boolean): void {
		const {keepsPrepared} = this.#owner;
		this.#prepared.closeObsolete(wire);
		trip.steps = steps;
		for (const step of steps) {
			if (step.purpose === 'guard') {
				const {text, types} = step.guard;
				const name = keepsPrepared && keepsGuards ? this.#prepared.use(wire, text, this.shared.generation, types) : '';
				if (name === '') wire.parse({text, types});
				wire.describe({type: 'S', name});
				continue;
			}

			const {purpose, statement} = step;
			this.write(wire, statement.text, typedValues(statement), keepsPrepared && !statement.once, {});
			if (purpose === 'begin' && this.shared.reporter.wantsQueries) this.#reportBegin(trip, statement);
		}
	}

	/** Its time is part of that of the statement which it goes with. */
	#reportBegin(trip: RoundTrip, begin: Statement): void {
		const started = performance.now();
		trip.onEnd = error => {
			const outcome = trip.step?.purpose === 'begin' ? {error} : {rowCount: 0};
			this.shared.reporter.query(this.#owner.server, begin, outcome, started, started);
		};
	}

	#parse(text: string, caller: Connection): Promise<RoundTrip> {
		return this.send(text, caller, (wire, trip) => {
			// The settings decide how the text is read.
			this.open(wire, trip, {text, values: []}, caller);
			wire.parse({text});
			wire.describe({type: 'S'});
			wire.sync();
		});
	}

	async #expectedTypes(text: string, caller: Connection): Promise<readonly number[]> {
		const {parameterTypes} = await this.#parse(text, caller);
		if (text.length <= longestCached) this.shared.parameterTypes.set(keyOf(text, caller), parameterTypes);
		return parameterTypes;
	}

	#codecs(oids: readonly number[], caller: Connection): Promise<Codec[]> | Codec[] {
		return this.shared.types.codecsOf(oids, statement => this.execute(statement, caller));
	}
}
