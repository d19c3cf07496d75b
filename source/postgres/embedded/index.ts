import {resolve} from 'node:path';
import type pg from 'pg';
import {type Endpoint, explainFailure} from '../../connection/index.js';
import type {ConnectionError} from '../../errors/index.js';
import {claimFolder} from './folder.js';
import {EmbeddedPool} from './pool.js';
import {loadEngine} from './start.js';

const folderAdvice =
	'Check that it is a folder that this process may write, made by this version of PGlite if not new.';

/** Starts PostgreSQL in this process, with its data in a folder or, given none, in memory. */
export async function embeddedEndpoint(directory: string | undefined): Promise<Endpoint<pg.Pool>> {
	// An absolute path also keeps PGlite from reading a prefix such as `memory://` in it.
	const folder = directory ? resolve(directory) : undefined;
	const label = `pglite:${folder ?? ''}`;
	const explain = (error: unknown): ConnectionError =>
		explainFailure(error, {label, password: undefined}, () => (folder ? folderAdvice : ''));
	const start = await loadEngine();
	let unlock: (() => void) | undefined;
	try {
		if (folder) unlock = await claimFolder(folder);
		const engine = await start(folder);
		const pool = new EmbeddedPool(engine);
		let closed: Promise<void> | undefined;
		const close = async (): Promise<void> => {
			pool.close();
			await engine.close().finally(unlock);
		};

		return {label, pool, explain, close: async () => (closed ??= close())};
	} catch (error) {
		unlock?.();
		throw explain(error);
	}
}
