import {constants} from 'node:os';
import {MigrationError, messageOf, reword} from '../errors/index.js';
import {type MigrationProgress, type MigrationStatus, migrate, migrationStatus} from '../migrate/index.js';
import {type Command, Misuse} from './command.js';
import {type Terminal, printable} from './terminal.js';

const counted = (count: number): string => `${count} migration${count === 1 ? '' : 's'}`;

function showStatus(terminal: Terminal, migrations: MigrationStatus[]): number {
	const rows = migrations.map(({name, state, appliedAt, failedLine}) => [
		name,
		failedLine === undefined ? state : `${state} (line ${failedLine})`,
		appliedAt?.toISOString().replace(/T(.{8}).*/, ' $1 UTC') ?? '',
	]);
	terminal.print(
		rows.length > 0 ? terminal.table(['Migration', 'State', 'Applied'], rows) : 'There are no migrations.',
	);
	return migrations.some(({state}) => state === 'changed' || state === 'unfinished') ? 1 : 0;
}

/** Writes a line for each file: its name as it starts, and the outcome as it ends. */
class Progress {
	readonly #terminal: Terminal;
	#lineOpen = false;

	constructor(terminal: Terminal) {
		this.#terminal = terminal;
	}

	readonly show = (progress: MigrationProgress): void => {
		if (progress.step === 'waiting') {
			this.#terminal.print('Waiting for another runner, which holds the lock.');
		} else if (progress.step === 'applying') {
			this.#terminal.write(`Applying ${printable(progress.name)} ... `);
			this.#lineOpen = true;
		} else {
			const {duration} = progress;
			const time = duration < 1000 ? `${Math.round(duration)} ms` : `${(duration / 1000).toFixed(1)} s`;
			this.endLine(`${this.#terminal.paint('green', 'done')} (${time})`);
		}
	};

	endLine(outcome: string): void {
		if (this.#lineOpen) this.#terminal.print(outcome);
		this.#lineOpen = false;
	}
}

/** The command that a message shows must mean the same folder and database. A URL may hold a password, so only its place is kept. */
function withArguments(message: string, folder: string, options: ReadonlyMap<string, readonly string[]>): string {
	const given = ['table', 'env-file', 'config'].flatMap(name =>
		options.has(name) ? `--${name} ${options.get(name)![0]!}` : [],
	);
	const words = [...(folder === 'migrations' ? [] : [folder]), ...given, ...(options.has('url') ? ['--url URL'] : [])];
	return message.replace(/^ {2}relvar migrate/m, own => [own, ...words].join(' '));
}

export const migrateCommand: Command = {
	summary: 'Apply the migrations of a folder, by default ./migrations',
	operand: 'folder',
	options: {
		status: {help: 'List every migration with its state'},
		'dry-run': {help: 'Make every check and list what would be applied'},
		table: {value: 'NAME', help: 'The table that records what is applied. Default: _migration'},
		baseline: {value: 'VERSION', help: 'Record the files up to this version as applied, without running them'},
		retry: {value: 'FILE', help: 'Run a half-applied file again from its top'},
		'mark-applied': {
			value: 'FILE',
			repeats: true,
			help: 'Record a file as applied without running it. May be repeated',
		},
	},
	async run({operand: folder = 'migrations', options, terminal, connect}) {
		const table = options.get('table')?.[0];
		if (options.has('status')) {
			const other = ['dry-run', 'retry', 'mark-applied', 'baseline'].find(name => options.has(name));
			if (other) throw new Misuse(`--status cannot go with --${other}.`);
			const statuses = await migrationStatus(await connect(), folder, {table}).catch((error: unknown) => {
				if (error instanceof MigrationError) reword(error, withArguments(error.message, folder, options));
				throw error;
			});
			return showStatus(terminal, statuses);
		}

		const db = await connect();
		const [dryRun, markApplied] = [options.has('dry-run'), options.get('mark-applied')];
		const progress = new Progress(terminal);
		// The server would go on with a statement whose client has died. A second signal ends the process at once.
		const controller = new AbortController();
		let interruption: NodeJS.Signals | undefined;
		const interrupt = (signal: NodeJS.Signals): void => {
			interruption = signal;
			controller.abort(new Error(`The run was stopped by ${signal}.`));
		};

		process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
		try {
			const [retry, baseline] = ['retry', 'baseline'].map(name => options.get(name)?.[0]);
			const {signal} = controller;
			const names = await migrate(db, folder, {
				table,
				dryRun,
				retry,
				markApplied,
				baseline,
				signal,
				onProgress: progress.show,
			});
			if (baseline !== undefined)
				terminal.print(`${dryRun ? 'Would mark' : 'Marked'} the files up to ${printable(baseline)} as applied.`);
			for (const name of markApplied ?? []) terminal.print(`${dryRun ? 'Would mark' : 'Marked'} ${name} as applied.`);
			for (const name of dryRun ? names : []) terminal.print(`Would apply ${printable(name)}`);
			if (names.length === 0) terminal.print('Nothing to apply.');
			else if (!dryRun) terminal.print(`Applied ${counted(names.length)}.`);
			return 0;
		} catch (error) {
			progress.endLine(terminal.paint('red', 'failed'));
			terminal.complain(withArguments(messageOf(error), folder, options));
			return interruption ? 128 + constants.signals[interruption] : 1;
		} finally {
			process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
		}
	},
};
