import type {RelationName} from '../catalog/index.js';
import {type CallContext, type Connection, callListener} from '../engine/index.js';
import {CommitUnknownError, MigrationError, didYouMean, messageOf} from '../errors/index.js';
import {type AnyDatabase, contextFor, refreshing, useAsClient} from './access.js';
import {apply, waysOn} from './apply.js';
import {type Folder, type MigrationFile, readFolder} from './folder/read.js';
import type {Migrations} from './folder/tree.js';
import {type Entry, History} from './history.js';
import {locked} from './lock.js';
import {type Script, scriptOf} from './script.js';
import {stateOf} from './status.js';
import {checkNotMigrated, filesUpTo} from './takeover.js';

/** What a run is doing: waiting for another runner, starting a file, or done with one after `duration` milliseconds. */
export type MigrationProgress =
	| {readonly step: 'waiting'}
	| {readonly step: 'applying'; readonly name: string}
	| {readonly step: 'applied'; readonly name: string; readonly duration: number};

/** The options of `migrate`. */
export interface MigrateOptions {
	/** The table that records what is applied. Default: `_migration`, in the current schema. */
	readonly table?: RelationName | undefined;
	/** Makes every check and gives the names that would be applied, but writes nothing. */
	readonly dryRun?: boolean | undefined;
	/** A half-applied file to run again from its top. */
	readonly retry?: string | undefined;
	/** Files to record as applied, with their present text, without running them. */
	readonly markApplied?: readonly string[] | undefined;
	/** Records the files up to this version as applied without running them, for a database that has them already. */
	readonly baseline?: string | undefined;
	/** Called as each file starts and ends, and while another runner is waited for. */
	readonly onProgress?: ((progress: MigrationProgress) => unknown) | undefined;
	/** Stops the wait for the lock, or cancels the running statement. */
	readonly signal?: AbortSignal | undefined;
}

function checkEntry(file: MigrationFile | undefined, entry: Entry): void {
	const {name, failedLine: line} = entry;
	const state = stateOf(file, entry);
	if (state === 'changed') {
		throw new MigrationError(
			`${name} has changed since it was applied. Restore it, and put the change in a new file. If the database already matches the new text, record that with the option "markApplied" (--mark-applied ${name}).`,
			{file: name},
		);
	}

	if (state !== 'unfinished') return;
	const how = line === undefined ? 'its run was cut off' : `its statement at line ${line} failed`;
	const ways = `${file ? '' : 'Put the file back in the folder. '}${waysOn(name)}`;
	throw new MigrationError(`${name} is half applied: ${how}. ${ways}`, {file: name, line});
}

/** The files to run. Throws if the folder and the table disagree in a way that the options do not settle. */
function pendingOf(
	files: readonly MigrationFile[],
	entries: Map<string, Entry>,
	options: MigrateOptions,
): MigrationFile[] {
	const {retry, markApplied = []} = options;
	const byName = new Map(files.map(file => [file.name, file]));
	for (const name of retry === undefined ? markApplied : [retry, ...markApplied]) {
		if (byName.has(name)) continue;
		throw new MigrationError(`The folder has no migration "${name}".${didYouMean(name, byName.keys())}`, {file: name});
	}

	const settled = (entry: Entry): boolean =>
		markApplied.includes(entry.name) || (entry.name === retry && !entry.finishedAt);
	for (const entry of entries.values()) if (!settled(entry)) checkEntry(byName.get(entry.name), entry);
	const pending = files.filter(
		file => stateOf(file, entries.get(file.name)) !== 'applied' && !markApplied.includes(file.name),
	);
	for (const {name: old, checksum} of entries.values()) {
		const name = byName.has(old) ? undefined : pending.find(file => file.checksum === checksum && !file.repeats)?.name;
		if (name === undefined) continue;
		throw new MigrationError(
			`${name} has the text of ${old}, which was applied and is gone. If it was renamed, record that with the option "markApplied" (--mark-applied ${name}). If it is to run again, add a comment to it.`,
			{file: name},
		);
	}

	return pending;
}

/** Checks every file before any runs, and readies the table. */
async function prepare(
	connection: Connection,
	{engine: {dialect}}: CallContext,
	folder: Folder,
	given: MigrateOptions,
): Promise<{history: History; scripts: Script[]}> {
	const {files} = folder;
	const history = await History.locate(connection, dialect, given.table);
	const entries = await history.read(connection);
	const upTo = given.baseline === undefined ? [] : filesUpTo(folder, given.baseline);
	// A baseline that stays in a program's options must not swallow the files that come later.
	const isSpent = entries?.has(upTo.findLast(({repeats}) => !repeats)?.name ?? '');
	const covered = isSpent ? [] : upTo.filter(({name}) => !entries?.has(name));
	const options = {...given, markApplied: [...(given.markApplied ?? []), ...covered.map(({name}) => name)]};
	if (!entries?.size && options.markApplied.length === 0) await checkNotMigrated(connection, dialect, folder);
	const scripts = pendingOf(files, entries ?? new Map<string, Entry>(), options).map(file => scriptOf(file, dialect));
	for (const script of scripts) history.checkSpared(script);
	if (options.dryRun) return {history, scripts};
	if (!entries && files.length > 0) await history.create(connection);
	for (const file of files) {
		const entry = entries?.get(file.name);
		if (options.markApplied.includes(file.name)) {
			if (!entry) await history.start(connection, file);
			await history.finish(connection, file);
		} else if (entry && !entry.finishedAt) {
			await history.forget(connection, file);
		}
	}

	return {history, scripts};
}

/** Names the file in an error that came from around its statements, such as that of a deferred constraint at COMMIT. */
function blamed({name}: Script, cause: unknown): MigrationError {
	if (cause instanceof MigrationError) return cause;
	const advice = cause instanceof CommitUnknownError ? ' The next run finds out which, and goes on from there.' : '';
	return new MigrationError(`${name}: ${messageOf(cause)}${advice}`, {file: name, cause});
}

async function run(context: CallContext, folder: Folder, options: MigrateOptions): Promise<string[]> {
	const {onProgress, signal} = options;
	const report = (progress: MigrationProgress): void =>
		void (onProgress && callListener('onProgress', onProgress, progress));
	const turn = {signal, onWait: () => report({step: 'waiting'})};
	const {history, scripts} = await locked(context, {...turn, atomic: true}, connection =>
		prepare(connection, context, folder, options),
	);
	const applied: string[] = [];
	for (const script of scripts) {
		const {name, atomic} = script;
		// The lock is taken for each file, since behind a pooler it lasts one transaction. Another runner may be ahead.
		const started = await locked(context, {...turn, atomic}, async connection => {
			const entry = (await history.read(connection, name))?.get(name);
			if (entry && stateOf(script, entry) !== 'pending') {
				checkEntry(script, entry);
				return undefined;
			}

			report({step: 'applying', name});
			const now = performance.now();
			await apply(connection, context.engine.dialect, history, script);
			return now;
		}).catch((error: unknown) => Promise.reject(blamed(script, error)));
		if (started === undefined) continue;
		applied.push(name);
		report({step: 'applied', name, duration: performance.now() - started});
	}

	return applied;
}

/**
 * Applies a folder's migrations once each, in order and under a database lock, and resolves to the names that this call
 * applied. It also takes an object of file names and texts. The catalog is fresh afterwards.
 *
 * @example
 * await migrate(db, new URL('migrations', import.meta.url));
 */
export async function migrate(
	db: AnyDatabase,
	migrations: Migrations,
	options: MigrateOptions = {},
): Promise<string[]> {
	const context = contextFor('migrate', db, options, [
		'table',
		'dryRun',
		'retry',
		'markApplied',
		'baseline',
		'onProgress',
		'signal',
	]);
	const folder = readFolder(migrations);
	// Even with nothing to apply, another runner may have changed the schema since the catalog was read.
	if (!options.dryRun) return refreshing(context, () => run(context, folder, options));
	const {scripts} = await useAsClient(
		context,
		connection => prepare(connection, context, folder, options),
		options.signal,
	);
	return scripts.map(script => script.name);
}
