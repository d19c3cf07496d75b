import {Catalog} from '../../catalog/index.js';
import type {Connection} from '../../engine/index.js';
import {MigrationError, UsageError, describeValue, messageOf} from '../../errors/index.js';
import {type AnyDatabase, ask, contextFor, refreshing, useAsClient} from '../access.js';
import {locked} from '../lock.js';
import {type TableSpec, checkedTable} from './definitions.js';
import {Plan} from './plan.js';
import {Survey} from './survey.js';

/** The options of `ensure`. */
export interface EnsureOptions {
	/** Gives the statements without running them. */
	readonly dryRun?: boolean | undefined;
	/** Stops the wait for the lock, or cancels the running statement. */
	readonly signal?: AbortSignal | undefined;
}

/** What `ensure` did, and what it left. */
export interface EnsureResult {
	/** The SQL that ran, or with `dryRun` that would. */
	readonly statements: string[];
	/** A sentence for each difference that adding cannot mend. */
	readonly differences: string[];
}

/**
 * Adds the tables, columns, keys, indexes and foreign keys that the database lacks. It never drops or alters, and
 * holds the same lock as `migrate`. The catalog is fresh afterwards.
 *
 * @example
 * await ensure(db, [{name: 'note', columns: [{name: 'body', type: types.text}]}]);
 */
export async function ensure(
	db: AnyDatabase,
	definitions: readonly TableSpec[],
	options: EnsureOptions = {},
): Promise<EnsureResult> {
	const context = contextFor('ensure', db, options, ['dryRun', 'signal']);
	const given: unknown = definitions;
	if (!Array.isArray(given)) throw new UsageError(`ensure takes an array of tables, and got ${describeValue(given)}.`);
	const tables = definitions.map(checkedTable);
	const {dryRun, signal} = options;
	const {dialect} = db;
	const work = async (connection: Connection): Promise<EnsureResult> => {
		// The catalog is read under the lock, since the last holder may have made the same tables.
		const catalog = new Catalog(await context.engine.readCatalog(connection), context.catalog.settings);
		const plan = new Plan(catalog, new Survey(connection, dialect), dialect);
		await plan.cover(tables);
		const {statements, differences} = plan;
		for (const statement of dryRun ? [] : statements) {
			await ask(connection, statement).catch((cause: unknown) => {
				const outcome = dialect === 'mysql' ? 'What ensure added before it stays' : 'Nothing was added';
				throw new MigrationError(`${messageOf(cause)}\nIn: ${statement}\n${outcome}.`, {cause});
			});
		}

		return {statements, differences};
	};

	if (dryRun) return useAsClient(context, work, signal);
	return refreshing(context, () => locked(context, {atomic: true, signal}, work));
}
