import type {ServerName} from '../../scripts/servers/engines.js';
import {createScratchDatabase, type ScratchDatabase} from '../../scripts/servers/scratch.js';

export type {ScratchDatabase, ServerName};

export type EngineName = ServerName | 'pglite';

export const everyEngine = ['postgres', 'pglite', 'mariadb', 'mysql'] as const;
export const postgresEngines = ['postgres', 'pglite'] as const;
export const mysqlEngines = ['mariadb', 'mysql'] as const;
/** The engines that take more than one connection. */
export const serverEngines = ['postgres', 'mariadb', 'mysql'] as const;

function unset(variable: string): never {
	throw new Error(`${variable} is not set. \`npm test -- <file>\` starts the servers and sets it.`);
}

const running = (process.env.RELVAR_TEST_ENGINES ?? unset('RELVAR_TEST_ENGINES')).split(',');

/** Those of the engines that this run has. It lacks one that was not asked for, or whose server cannot be had. */
export const available = <Name extends EngineName>(engines: readonly Name[]): Name[] =>
	engines.filter(engine => running.includes(engine));

export function serverUrl(engine: ServerName): string {
	const variable = `RELVAR_TEST_${engine.toUpperCase()}_URL`;
	return process.env[variable] || unset(variable);
}

/** Makes an empty UTF-8 database with a name of its own, so that test files can run side by side. */
export const scratchDatabase = (engine: EngineName): Promise<ScratchDatabase> =>
	createScratchDatabase(serverUrl(engine as ServerName));
