import type {Connection, Engine} from '../engine/index.js';
import {DatabaseError, MigrationError, didYouMean} from '../errors/index.js';
import {ask} from './access.js';
import {type ForeignHistory, sameVersion} from './folder/layouts/layout.js';
import type {Folder, MigrationFile} from './folder/read.js';

// Taking over a database that another tool has migrated.

/** The files that a baseline stands for: those up to its version, and those that have none. */
export function filesUpTo({files}: Folder, baseline: string): MigrationFile[] {
	const names = (file: MigrationFile): string[] => [
		file.name,
		file.name.replace(/\.sql$|\/.*/i, ''),
		file.name.split(/^V[\d._]+__/.test(file.name) ? '__' : '_')[0]!,
	];
	const isIt = (file: MigrationFile): boolean =>
		!file.repeats && (sameVersion(file.version, baseline) || names(file).some(name => sameVersion(name, baseline)));
	const last = files.findLastIndex(isIt);
	if (last >= 0) return files.filter((file, at) => at <= last || file.repeats);
	const versions = files.flatMap(({version}) => version ?? []);
	const help = didYouMean(baseline, versions) || (versions.length > 0 ? ` Its last is ${versions.at(-1)!}.` : '');
	throw new MigrationError(`The folder has no migration with the version "${baseline}".${help}`);
}

async function quotedIfThere(
	connection: Connection,
	dialect: Engine['dialect'],
	{table, schema}: ForeignHistory,
): Promise<string | undefined> {
	if (dialect === 'mysql') {
		const found = await ask(
			connection,
			`SELECT 1 FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_NAME = '${table}'`,
		);
		return found.length > 0 ? table : undefined;
	}

	const places = [table, ...(schema ? [`${schema}.${table}`] : [])].map(name => `pg_catalog.to_regclass('${name}')`);
	return (await ask(connection, `SELECT COALESCE(${places.join()})`))[0]![0];
}

/** The arguments of the command that records what a tool has applied. */
function argumentsFor({files, tree}: Folder, history: ForeignHistory, values: readonly string[] | undefined): string {
	const applied = values ? files.filter(file => history.covers(values, file, tree)) : [];
	const gap = applied.findIndex((file, at) => file !== files[at]);
	const [run, rest] = gap < 0 ? [applied, []] : [applied.slice(0, gap), applied.slice(gap)];
	const baseline = run.length > 0 ? [`--baseline ${run.at(-1)!.version!}`] : [];
	return [...baseline, ...rest.map(({name}) => `--mark-applied ${name}`)].join(' ') || '--baseline VERSION';
}

/** Refuses to start from the first file where the folder's own tool has been at work. For a database with no history of relvar's. */
export async function checkNotMigrated(
	connection: Connection,
	dialect: Engine['dialect'],
	folder: Folder,
): Promise<void> {
	for (const history of folder.layout.histories ?? []) {
		const table = await quotedIfThere(connection, dialect, history);
		if (table === undefined || (await ask(connection, `SELECT 1 FROM ${table} LIMIT 1`)).length === 0) continue;
		// Another version of the tool may have other columns.
		const rows = await ask(connection, history.select(table)).catch((error: unknown) => {
			if (!(error instanceof DatabaseError)) throw error;
		});
		if (rows?.length === 0) continue;
		const command = `relvar migrate ${argumentsFor(
			folder,
			history,
			rows?.map(([value]) => value ?? ''),
		)}`;
		throw new MigrationError(
			`${folder.layout.tool} has migrated this database, as its table ${table} shows, and relvar has not. So that nothing runs twice, first record what is applied, with the option "baseline". A file that it left half-applied then runs from its top:\n  ${command}`,
		);
	}
}
