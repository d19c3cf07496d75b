import type pg from 'pg';
import type {CatalogDefinition, Relation} from '../../catalog/index.js';
import {type LruCache, type Reporter, longestCached} from '../../connection/index.js';
import {
	type Description,
	StaleSchemaError,
	type Result,
	type Statement,
	Untyped,
	checkFields,
	plain,
} from '../../engine/index.js';
import {type RelvarError, UsageError} from '../../errors/index.js';
import {type Codec, extended} from '../../types/index.js';
import {KnownRelations, type Mention} from '../catalog/known-relations.js';
import type {SearchPath} from '../catalog/search-path.js';
import type {TypeRegistry} from '../catalog/type-registry.js';
import {bindAndExecute} from './bind-message.js';
import type {Channel} from './channel.js';
import {translate} from './errors.js';
import {type WireValue, areIntegers, dependsOnTypes, wireValues} from './parameters.js';
import {PreparedStatements} from './prepared.js';
import {type RoundTrip, type Wire, type WireField, resultOf} from './round-trip.js';
import type {Opening} from './session/opening.js';
import {type Settings, settingsWith} from './session/settings.js';
import {TenantPath} from './session/tenant-path.js';
import {type Guard, fieldTypes, guardFor, guardsOfFields, tripsGuard} from './type-guard.js';

/** What the connections of one database have in common. */
export interface SharedState {
	readonly reporter: Reporter;
	readonly prepare: boolean | undefined;
	readonly embedded: boolean;
	readonly types: TypeRegistry;
	readonly relations: KnownRelations;
	readonly path: SearchPath;
	/** The types that the server expects for the parameters of hand-written statements. */
	readonly parameterTypes: LruCache<readonly number[]>;
	/** Goes up whenever the schema may have changed. */
	generation: number;
	/** Whether the next connection is the first, and is set up in one flight with the catalog. */
	opening: boolean;
}

/** What a runner needs to know of its connection. */
interface RunnerSession {
	tenant(): CatalogDefinition | undefined;
	/** Whether it may have a `statement_timeout`. */
	mayTimeOut(): boolean;
	onReadOnly(): void;
}

export const parameterLimit = 65_535;
/** `pg` reads the number of described parameters as signed, and with more of them throws where nobody can catch it. */
export const describedLimit = 32_767;
const noSuchStatement = '26000';
/** A result that has changed, a statement that is missing, and a name or a value that no longer fits the schema. */
const outdated = /^(?:0A000|26000|42|22)/;

const resultChanged = '0A000';
const [beforeGuards, afterGuards] = ['SAVEPOINT', 'RELEASE SAVEPOINT'].map((command): Statement => ({
	text: `${command} relvar_guard`,
	values: [],
	once: true,
})) as [Statement, Statement];
const none: readonly never[] = [];

const failedToBegin = ({began, replies, settingsAt}: RoundTrip): boolean =>
	began !== undefined && (replies.length === 0 || replies.length === settingsAt);
const isUntyped = (value: unknown): boolean => value instanceof Untyped;

type Reads = Statement['reads'];

function sameReads(a: Reads, b: Reads): boolean {
	return (
		a === b ||
		(Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((column, at) => column === b[at]))
	);
}

const readsWhole = (reads: Reads, {columns}: Relation): boolean =>
	columns === reads || (Array.isArray(reads) && columns.every(column => reads.includes(column)));

/** Whether the server must say something about a statement's types. */
export function needsDescription(statement: Statement): boolean {
	return statement.described === true || statement.values.some(isUntyped);
}

/** Turns statements into the protocol's messages, and the answers into results or errors. */
export class StatementRunner {
	readonly channel: Channel;
	readonly opening: Opening;
	readonly tenantPath = new TenantPath();
	/**
	 * Whether the session is not ours alone: it is the caller's, or a pooler's. The settings are then made for each
	 * transaction, in the same round trip as its first statement, and end with it.
	 */
	guest = false;
	/** Whether statements stay prepared on the server. */
	named = false;
	/** Whether it has the server's own search path, in place of the database's. */
	atHome = false;
	/** Whether the session itself has the tenant's path for the moment. */
	hasTenantPath = false;
	/** The relations whose types the call under way relies on, until a guard has been sent for them. */
	unguarded: readonly Relation[] = none;
	/** Whether the call under way is undone if it throws, so that a failed statement need not doom its transaction. */
	undoable = false;
	/** The guards of the exchange under way. */
	#guards: readonly Guard[] = none;
	/** Whether the values that were encoded last would be wrong if the types that were remembered are. */
	#trustsTypes = false;
	/** Whether they would be right whatever the types have become. */
	#suitsAnyType = false;
	readonly #shared: SharedState;
	readonly #prepared: PreparedStatements;
	readonly #session: RunnerSession;

	constructor(channel: Channel, shared: SharedState, opening: Opening, session: RunnerSession) {
		this.opening = opening;
		this.channel = channel;
		this.#shared = shared;
		this.#prepared = PreparedStatements.of(channel.client);
		this.#session = session;
	}

	get settings(): Settings {
		const {path} = this.#shared;
		return settingsWith(this.atHome ? path.home : path.names);
	}

	get #relations(): KnownRelations {
		const tenant = this.#session.tenant();
		return tenant ? KnownRelations.of(tenant) : this.#shared.relations;
	}

	async perform(statement: Statement, mayRetry = true): Promise<Result> {
		const {channel} = this;
		const {text, reads} = statement;
		if (statement.plain) {
			const {replies, error} = await channel.send(wire => wire.query(text));
			if (error) throw this.failed(error, text);
			return resultOf(replies.at(-1)!);
		}

		const isHandWritten = statement.values.some(isUntyped);
		const values = isHandWritten ? await this.encode(statement) : this.encodeTyped(statement);
		// A statement that goes with its BEGIN can be repeated with it, as one outside a transaction can.
		const outside = channel.status === 'I';
		const mentions = isHandWritten ? this.#relations.mentionedIn(text) : none;
		// Nothing could tell when the parameters of SQL on other relations change their types.
		const named = mentions !== undefined && this.#isNamed(statement);
		const kept = named ? this.#prepared.find(text, this.#shared.generation) : undefined;
		const unchecked = reads !== undefined && !sameReads(kept?.reads, reads);
		const own = this.#guardsFor(statement, kept !== undefined, unchecked, mentions ?? none);
		const ofFields = reads ? guardsOfFields(reads, this.#shared.types) : none;
		const guards = ofFields.length > 0 ? [...own, ...ofFields] : own;
		const exchange = await channel.send((wire, trip) => {
			const reply = this.open(wire, trip, guards, !statement.once);
			if (statement.onRow) trip.sink = {reply, take: statement.onRow};
			this.#write(wire, text, values, named, statement.described === true || unchecked, true);
		});
		if (!exchange.error) {
			const reply = exchange.replies.at(-1)!;
			const result = statement.described ? await this.describe(resultOf(reply), reply.fields) : resultOf(reply);
			if (unchecked) this.#checkResult(statement, result, reply.fields);
			return result;
		}

		const stale = this.#wasStale(exchange, text);
		const tripped = await this.tripped(exchange);
		const error = this.failedIn(exchange, text);
		if (tripped) throw tripped;
		const repeats = stale && outside && mayRetry;
		if (repeats) await this.#reopen(exchange);
		const hasChanged = stale && reads && (exchange.error as pg.DatabaseError).code === resultChanged;
		if (hasChanged && (outside || this.undoable)) throw new StaleSchemaError('The type of a column');
		if (repeats) return this.perform(statement, false);
		throw error;
	}

	/** Writes what goes before the statements of an exchange, and gives the number of replies that it will get. */
	open(wire: Wire, exchange: RoundTrip, guards: readonly Guard[] = none, keeps = true): number {
		const outside = this.channel.status === 'I';
		this.#prepared.closeObsolete(wire);
		this.#guards = guards;
		const begin = this.opening.take(exchange);
		if (begin) this.#write(wire, begin, none, false, false, false);
		if (this.guest && outside) this.write(wire, this.settings.forTransaction, []);
		let replies = Number(begin !== undefined) + Number(this.guest && outside);
		const held = begin && this.opening.settings;
		if (held) {
			exchange.settingsAt = replies++;
			this.write(wire, held, this.encodeTyped(held));
		}

		if (outside) this.tenantPath.reset();
		const path = this.hasTenantPath ? undefined : this.tenantPath.take(this.#session.tenant());
		if (path) {
			replies++;
			this.write(wire, path, this.encodeTyped(path));
		}

		if (guards.length === 0) return replies;
		const isContained = outside || this.undoable;
		if (!isContained) this.write(wire, beforeGuards, []);
		for (const {text, types} of guards) {
			const name = this.named && keeps ? this.#prepared.use(wire, text, this.#shared.generation, types) : '';
			if (name === '') wire.parse({text, types});
			wire.describe({type: 'S', name});
		}

		if (isContained) return replies;
		this.write(wire, afterGuards, []);
		return replies + 2;
	}

	/** Writes a statement that does not end its exchange. */
	write(wire: Wire, statement: Statement, values: readonly WireValue[]): void {
		this.#write(wire, statement.text, values, this.#isNamed(statement), statement.described === true, false);
	}

	/** The guards for the relations that the call relies on. They are given once. */
	takeGuards(except: readonly Relation[] = none): Guard[] {
		const relations = this.unguarded.filter(relation => !except.includes(relation));
		this.unguarded = none;
		return relations.map(({facts}) => guardFor({relation: facts.definition, sql: facts.quoted}, this.#shared.types));
	}

	/** For an exchange that has failed, the error to throw if a guard was the cause. The transaction can then go on. */
	async tripped(exchange: RoundTrip): Promise<StaleSchemaError | undefined> {
		const {error, described, replies} = exchange;
		const guards = this.#guards;
		for (const {text} of guards) this.#prepared.forget(text);
		const {code = ''} = error as pg.DatabaseError;
		const guard = guards[described];
		if (!guard || !tripsGuard.test(code) || failedToBegin(exchange)) return undefined;
		await this.#reopen(exchange);
		if (replies.at(-1)?.tag === 'SAVEPOINT')
			await this.perform(plain(`ROLLBACK TO ${beforeGuards.text}; ${afterGuards.text}`));
		const {relation} = guard;
		return relation
			? new StaleSchemaError(`The relation "${relation.name}"`, {relations: [relation]})
			: new StaleSchemaError('A composite type');
	}

	/** Checks the composites that a cursor will read, in an exchange of their own. */
	async checkFieldsOf({reads, text}: Statement): Promise<void> {
		const guards = reads ? guardsOfFields(reads, this.#shared.types) : none;
		if (guards.length === 0) return;
		const trip = await this.channel.send((wire, exchange) => {
			this.open(wire, exchange, guards);
			wire.sync();
		});
		if (trip.error) throw (await this.tripped(trip)) ?? this.failed(trip.error, text);
	}

	/** The values to send, for which the server may have to be asked what it expects. */
	async encode(statement: Statement, afresh = false): Promise<WireValue[]> {
		const {text, values} = statement;
		if (!values.some(isUntyped)) return this.encodeTyped(statement);
		checkCount(statement, describedLimit);
		const known = afresh ? undefined : this.#shared.parameterTypes.get(this.#keyOf(text));
		const codecs = await this.#codecs(known ?? (await this.#expected(text)));
		this.#trustsTypes = known !== undefined && dependsOnTypes(values, codecs);
		this.#suitsAnyType = areIntegers(values, codecs);
		if (this.#trustsTypes && !this.#relations.mentionedIn(text)) return this.encode(statement, true);
		try {
			return wireValues(values, codecs);
		} catch (error) {
			if (!known) throw error;
			// Another session may have changed a column's type since the server was asked.
			this.#prepared.forget(text);
			return this.encode(statement, true);
		}
	}

	encodeTyped(statement: Statement): WireValue[] {
		checkCount(statement, parameterLimit);
		return wireValues(statement.values, undefined);
	}

	async describe(result: Result, fields: readonly WireField[] = []): Promise<Result> {
		const codecs = await this.#codecs(fields.map(field => field.dataTypeID));
		const {rename} = this.#shared.types;
		return extended(result, {
			fields: fields.map((field, index) => ({name: rename(field.name), codec: codecs[index]!})),
		});
	}

	/** Forgets what was known of a statement that has failed, and gives the error to throw. */
	failed(error: Error, text: string): RelvarError {
		const cause = error as pg.DatabaseError;
		this.skipped(text);
		this.#shared.parameterTypes.delete(this.#keyOf(text));
		if (cause.code === noSuchStatement) this.#prepared.clear();
		if (cause.code === '25006') this.#session.onReadOnly();
		return translate(cause, text, this.#relations.find(cause.table, cause.schema), this.#session.mayTimeOut());
	}

	/** The same for an exchange, in which it may be the BEGIN that has failed. */
	failedIn(exchange: RoundTrip, text: string): RelvarError {
		this.skipped(text);
		return this.failed(exchange.error!, failedToBegin(exchange) ? exchange.began! : text);
	}

	/** Forgets a statement that the server may not have parsed. */
	skipped(text: string): void {
		this.#prepared.forget(text);
		if (this.guest) this.#prepared.forget(this.settings.forTransaction.text);
	}

	/** Takes back a transaction that an exchange has begun, and has the next begin it again. */
	async #reopen({began}: RoundTrip): Promise<void> {
		if (began === undefined || this.channel.status === 'I') return;
		await this.perform(plain('ROLLBACK'));
		this.opening.text = began;
	}

	#isNamed(statement: Statement): boolean {
		// A change in the columns of `SELECT *` fails a named statement, and a transaction cannot try again.
		// Under a tenant, the same text is about other tables.
		const mayChange = this.channel.status !== 'I' || this.#session.tenant() !== undefined;
		return this.named && !statement.once && !(mayChange && needsDescription(statement));
	}

	#keyOf(text: string): string {
		const tenant = this.#session.tenant();
		return tenant ? `${tenant.searchPath[0]!}\0${text}` : text;
	}

	/** With `last`, the exchange ends after this statement. */
	#write(
		wire: Wire,
		text: string,
		values: readonly WireValue[],
		named: boolean,
		described: boolean,
		last: boolean,
	): void {
		const name = named ? this.#prepared.use(wire, text, this.#shared.generation) : '';
		if (!named) wire.parse({text});
		if (wire.stream.writable) wire.stream.write(bindAndExecute(name, values, described, last));
	}

	/** A result that has all of a relation's columns is its own guard, though for a write only once it has been checked. */
	#guardsFor(
		statement: Statement,
		isKept: boolean,
		unchecked: boolean,
		mentions: readonly Mention[],
	): readonly Guard[] {
		const {writes, reads, values} = statement;
		const relies =
			mentions.length > 0
				? (isKept && !this.#suitsAnyType) || this.#trustsTypes
				: writes === true || (isKept && values.length > 0);
		if (!relies && !(writes && this.unguarded.length > 0)) return none;
		const whole = writes && unchecked ? none : this.unguarded.filter(relation => readsWhole(reads, relation));
		if (whole.length === this.unguarded.length && mentions.length === 0) return none;
		const covered = this.unguarded.map(({facts}) => facts.definition);
		const others = relies ? mentions.filter(({relation}) => !covered.includes(relation)) : none;
		return [...this.takeGuards(whole), ...others.map(mention => guardFor(mention, this.#shared.types))];
	}

	#checkResult({text, reads}: Statement, result: Result, fields: readonly WireField[] = none): void {
		checkFields(reads!, fields, fieldTypes, result);
		const kept = this.#prepared.find(text, this.#shared.generation);
		if (kept) kept.reads = reads;
	}

	/** Whether a statement failed before it ran, in a way that parsing it again may mend. */
	#wasStale(exchange: RoundTrip, text: string): boolean {
		const {error, bound, replies} = exchange;
		if (failedToBegin(exchange)) return false;
		const {code = ''} = error as pg.DatabaseError;
		return bound === replies.length && outdated.test(code) && (code === noSuchStatement || this.#prepared.reused(text));
	}

	async describeUnrun(text: string): Promise<Description> {
		const {parameterTypes, fields} = await this.#parse(text);
		return {
			parameters: await this.#codecs(parameterTypes),
			fields: (await this.describe({rows: [], rowCount: 0}, fields)).fields!,
		};
	}

	async #parse(text: string): Promise<RoundTrip> {
		const trip = await this.channel.send((wire, exchange) => {
			// The settings decide how the text is read.
			this.open(wire, exchange);
			wire.parse({text});
			wire.describe({type: 'S'});
			wire.sync();
		});
		if (trip.error) throw this.failedIn(trip, text);
		return trip;
	}

	async #expected(text: string): Promise<readonly number[]> {
		const {parameterTypes} = await this.#parse(text);
		return text.length > longestCached
			? parameterTypes
			: this.#shared.parameterTypes.set(this.#keyOf(text), parameterTypes);
	}

	#codecs(oids: readonly number[]): Promise<Codec[]> | Codec[] {
		return this.#shared.types.codecsOf(oids, statement => this.perform(statement));
	}
}

function checkCount({values}: Statement, limit: number): void {
	if (values.length <= limit) return;
	throw new UsageError(
		`The statement has ${values.length} parameters, and the limit is ${limit}. Pass a list as one array, with = ANY($1).`,
	);
}
