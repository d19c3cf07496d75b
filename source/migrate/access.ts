import {type CallContext, type Connection, plain} from '../engine/index.js';
import {TransactionError, UsageError, checkOptions, describeValue} from '../errors/index.js';

/** A `Database`, whatever its schema. */
export interface AnyDatabase {
	readonly dialect: 'postgres' | 'mysql';
	refresh(): Promise<void>;
}

type Check = readonly [expected: string, test: (value: unknown) => boolean];

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const isQualified = (value: unknown): boolean =>
	['schema', 'name'].every(part => isName((value as Record<string, unknown> | null)?.[part]));
const checks = {
	table: ['a name, or {schema, name}', value => isName(value) || isQualified(value)],
	dryRun: ['a boolean', value => typeof value === 'boolean'],
	retry: ['the name of a file', isName],
	baseline: ['a version in a string', isName],
	markApplied: ['an array of file names', value => Array.isArray(value) && value.every(isName)],
	onProgress: ['a function', value => typeof value === 'function'],
	signal: ['an AbortSignal', value => value instanceof AbortSignal],
} satisfies Record<string, Check>;

/** Checks the arguments that the entry's functions share, and gives the way into the database. */
export function contextFor(
	owner: string,
	db: AnyDatabase,
	options: object,
	known: (keyof typeof checks)[],
): CallContext {
	const context = (db as {context?: CallContext} | undefined)?.context;
	if (!context) {
		// A string stays out of the message, since it may be a URL with a password.
		const given = typeof db === 'string' ? 'a string' : describeValue(db);
		throw new UsageError(`${owner} takes the database that open() resolves to, and got ${given}.`);
	}

	if (context.inTransaction) throw new TransactionError(`${owner} cannot run inside a transaction. Call it outside.`);
	checkOptions(owner, options, known);
	for (const [name, value] of Object.entries(options)) {
		const [expected, test] = checks[name as keyof typeof checks];
		if (value !== undefined && !test(value)) {
			throw new UsageError(`The option "${name}" of ${owner} must be ${expected}.`);
		}
	}

	return context;
}

/** Runs SQL as plain text, which every pooler passes on, and gives its rows as text. */
export async function ask(connection: Connection, text: string): Promise<(string | undefined)[][]> {
	const {rows} = await connection.run(plain(text));
	return rows.map(row => row.map(cell => cell?.toString()));
}

/** Lends a connection on which a bare name means what it does to the server's own client, whatever `schemas` says. */
export function useAsClient<T>(
	context: CallContext,
	work: (connection: Connection) => Promise<T>,
	signal?: AbortSignal,
): Promise<T> {
	return context
		.with({signal})
		.withConnection(connection => connection.session.useServerPath(connection).then(() => work(connection)));
}

/** Runs work that may change the schema, and reads the catalog again however it ends. */
export async function refreshing<T>(context: CallContext, work: () => Promise<T>): Promise<T> {
	const result = await work().catch(async (error: unknown) => {
		await context.executor.catalogs.refresh(context).catch(() => undefined);
		throw error;
	});
	await context.executor.catalogs.refresh(context);
	return result;
}
