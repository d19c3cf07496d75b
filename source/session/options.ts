import {type CatalogSettings, type LinksOption, Type} from '../catalog/index.js';
import {type Hints, readHosted} from '../connection/index.js';
import type {EngineSettings, Listeners, PoolOptions, SslOption} from '../engine/index.js';
import {UsageError, checkOptions, isDictionary} from '../errors/index.js';
import {type AnyType, codecOf} from '../record/index.js';
import {camelCase} from '../sql/internal.js';
import type {ExpectedSchema} from './schema.js';
import {detached} from './transactions/ambient.js';

/** The options of `open`. */
export interface OpenOptions extends Listeners {
	/**
	 * The schemas to read, in the order in which a bare name is sought. Default: on PostgreSQL every schema that the role
	 * may use, with the server's search path; on MySQL the URL's database.
	 */
	readonly schemas?: readonly string[] | undefined;
	/** The limits of the connection pool. */
	readonly pool?: {readonly [Name in keyof PoolOptions]?: number | undefined} | undefined;
	/** Overrides what the target says of TLS. */
	readonly ssl?: SslOption | undefined;
	/** The password, in place of the target's. A function is called for each new connection, as for a token that expires. */
	readonly password?: string | (() => string | PromiseLike<string>) | undefined;
	/** With `false`, calls on the database never join the transaction whose callback makes them. */
	readonly ambient?: boolean | undefined;
	/** Whether statements stay prepared on the server. Default: yes, unless a pooler is detected. */
	readonly prepare?: boolean | undefined;
	/** Replaces the mapping of a type, by its name, or of a column, by `'relation.column'`. */
	readonly types?: Readonly<Record<string, AnyType>> | undefined;
	/** With `'camel'`, the column `created_at` is `createdAt` in the program. */
	readonly naming?: 'camel' | undefined;
	/** By relation and column, a function that supplies the value of an unset column at insert. */
	readonly defaults?: Readonly<Record<string, Readonly<Record<string, () => unknown>>>> | undefined;
	/**
	 * By relation, further names for links. Each is a path such as `'vote.member'`, or a key that the database has no
	 * foreign key for, such as `{columns: ['editor_id'], target: 'member'}`.
	 */
	readonly links?: LinksOption | undefined;
	/** Turns on optimistic locking for every relation that has an integer column of this name. */
	readonly versionColumn?: string | undefined;
	/** The URLs of the servers that queries marked with `replica()` read from. */
	readonly replicas?: readonly string[] | undefined;
	/** The `schema` of a generated module. `open` fails if the database has lost or changed anything in it. */
	readonly expect?: ExpectedSchema | undefined;
}

type Check = readonly [expected: string, test: (value: unknown) => boolean];

const objectOf = (test: (value: unknown) => boolean) => (value: unknown) =>
	isDictionary(value) && Object.values(value).every(test);
const isFunction = (value: unknown): boolean => typeof value === 'function';
const isStrings = (value: unknown): value is string[] =>
	Array.isArray(value) && value.every(item => typeof item === 'string');
const isExpectation = (value: unknown): boolean =>
	isDictionary(value) &&
	'format' in value &&
	value.format === 1 &&
	'relations' in value &&
	Array.isArray(value.relations);
const isNames = (value: unknown): boolean => isStrings(value) && value.length > 0;

function isLinkEntry(value: unknown): boolean {
	if (!isDictionary(value)) return typeof value === 'string';
	checkOptions('A key in links', value, ['columns', 'target', 'targetColumns']);
	const {columns, target, targetColumns} = value as Record<string, unknown>;
	return isNames(columns) && target !== undefined && (targetColumns === undefined || isNames(targetColumns));
}

const boolean: Check = ['a boolean', value => typeof value === 'boolean'];
const duration: Check = ['a number of milliseconds above 0', value => typeof value === 'number' && value > 0];

const checks: Record<keyof OpenOptions, Check> = {
	schemas: ['an array of at least one name', isNames],
	pool: ['an object', isDictionary],
	ssl: [
		'a boolean, an sslmode or an object of TLS options',
		value => ['boolean', 'string'].includes(typeof value) || isDictionary(value),
	],
	password: ['a string or a function', value => typeof value === 'string' || isFunction(value)],
	ambient: boolean,
	prepare: boolean,
	types: ['an object of types, such as {int8: types.safeInteger}', objectOf(value => value instanceof Type)],
	naming: ["'camel'", value => value === 'camel'],
	defaults: ['an object of the form {relation: {column: () => value}}', objectOf(objectOf(isFunction))],
	links: [
		"an object of the form {relation: {name: 'path.of.links'}} or {relation: {name: {columns: [...], target}}}",
		objectOf(objectOf(isLinkEntry)),
	],
	versionColumn: ['the name of a column', value => typeof value === 'string'],
	replicas: ['an array of URLs', isStrings],
	expect: ['the `schema` of a module that `relvar types` wrote', isExpectation],
	onQuery: ['a function', isFunction],
	onNotice: ['a function', isFunction],
	logValues: boolean,
};

const poolChecks: Record<keyof PoolOptions, Check> = {
	max: ['a whole number, 1 or more', value => Number.isInteger(value) && (value as number) >= 1],
	acquireTimeoutMs: duration,
	idleTimeoutMs: duration,
	maxLifetimeMs: duration,
};

/** A value stays out of the message, since it may be a URL with a password. */
function check(owner: string, options: object, known: Record<string, Check>): void {
	checkOptions(owner, options, Object.keys(known));
	for (const [name, value] of Object.entries(options)) {
		const [expected, test] = known[name]!;
		if (value !== undefined && !test(value))
			throw new UsageError(`The option "${name}" of ${owner} must be ${expected}.`);
	}
}

function supplierOf(password: NonNullable<OpenOptions['password']>): () => Promise<string> {
	return async () => {
		const given: unknown = typeof password === 'string' ? password : await detached(password);
		if (typeof given === 'string') return given;
		throw new Error(
			`the function of the option "password" gave ${given === null ? 'null' : typeof given}, and not a string`,
		);
	};
}

/** A timer that is set for longer fires at once. */
const longestTimerMs = 2 ** 31 - 1000;

/** Checks the options, and fills in what they leave out from the target's hints and the defaults. */
export function readOptions(
	options: OpenOptions,
	hints: Hints = {},
): EngineSettings & {readonly ambient: boolean} & Omit<CatalogSettings, 'dialect' | 'adapt' | 'records'> {
	check('open', options, checks);
	const {pool = {}, onQuery, onNotice, logValues, ssl, versionColumn} = options;
	check('pool', pool, poolChecks);
	return {
		onQuery,
		// A notice comes in the context in which its socket was opened.
		onNotice: onNotice && (notice => detached(() => onNotice(notice))),
		logValues,
		schemas: options.schemas ?? hints.schemas,
		ssl,
		prepare: options.prepare ?? hints.prepare,
		versionColumn,
		ambient: options.ambient ?? true,
		password: options.password === undefined ? undefined : supplierOf(options.password),
		pool: {
			max: pool.max ?? hints.max ?? 10,
			acquireTimeoutMs: Math.min(pool.acquireTimeoutMs ?? hints.acquireTimeoutMs ?? 10_000, longestTimerMs),
			idleTimeoutMs: Math.min(pool.idleTimeoutMs ?? 30_000, longestTimerMs),
			maxLifetimeMs: pool.maxLifetimeMs ?? 1_800_000,
		},
		replicas: (options.replicas ?? []).map(replica => readHosted(replica).address),
		links: options.links ?? {},
		types: new Map(Object.entries(options.types ?? {}).map(([name, type]) => [name, codecOf(type, 'types')])),
		defaults: new Map(Object.entries(options.defaults ?? {})),
		rename: options.naming === 'camel' ? camelCase : name => name,
	};
}
