import type {RelationName} from '../catalog/index.js';
import {type AnyDatabase, contextFor, useAsClient} from './access.js';
import {naturalOrder} from './folder/order.js';
import {type MigrationFile, readFolder} from './folder/read.js';
import type {Migrations} from './folder/tree.js';
import {type Entry, History} from './history.js';
import {checkNotMigrated} from './takeover.js';

/** Where one migration stands. */
export interface MigrationStatus {
	readonly name: string;
	/**
	 * A `changed` file was applied with another text, and a `missing` one was applied and is not in the folder. An
	 * `unfinished` one stopped halfway, or is running outside a transaction at this moment.
	 */
	readonly state: 'applied' | 'pending' | 'changed' | 'missing' | 'unfinished';
	readonly appliedAt: Date | undefined;
	/** The line at which an unfinished file failed, if its runner lived to record that. */
	readonly failedLine: number | undefined;
}

export function stateOf(file: MigrationFile | undefined, entry: Entry | undefined): MigrationStatus['state'] {
	if (!entry) return 'pending';
	if (!entry.finishedAt) return 'unfinished';
	if (!file) return 'missing';
	return file.checksum === entry.checksum ? 'applied' : file.repeats ? 'pending' : 'changed';
}

/** Lists every migration of the folder and of the database, in order. It takes no lock and writes nothing. */
export async function migrationStatus(
	db: AnyDatabase,
	migrations: Migrations,
	options: {readonly table?: RelationName} = {},
): Promise<MigrationStatus[]> {
	const context = contextFor('migrationStatus', db, options, ['table']);
	const folder = readFolder(migrations);
	const files = new Map(folder.files.map(file => [file.name, file]));
	const entries = await useAsClient(context, async connection => {
		const found = await (await History.locate(connection, db.dialect, options.table)).read(connection);
		if (!found?.size) await checkNotMigrated(connection, db.dialect, folder);
		return found;
	});
	const names = [...files.keys()];
	for (const gone of [...(entries?.keys() ?? [])].filter(name => !files.has(name)))
		names.splice(names.findLastIndex(name => naturalOrder(name, gone) < 0) + 1, 0, gone);
	return names.map(name => {
		const entry = entries?.get(name);
		return {name, state: stateOf(files.get(name), entry), appliedAt: entry?.finishedAt, failedLine: entry?.failedLine};
	});
}
