import {readFile} from 'node:fs/promises';
import {didYouMean, messageOf} from '../errors/index.js';
import type {Database} from '../index.js';
import {readArguments} from './arguments.js';
import {type Command, Misuse, type Option} from './command.js';
import {connect, connectionOptions} from './connect.js';
import {consoleCommand} from './console.js';
import {diagramCommand} from './diagram.js';
import {inspectCommand} from './inspect.js';
import {migrateCommand} from './migrate.js';
import {type Host, Terminal} from './terminal.js';
import {typesCommand} from './types.js';

const commands = new Map<string, Command>([
	['types', typesCommand],
	['inspect', inspectCommand],
	['diagram', diagramCommand],
	['migrate', migrateCommand],
	['console', consoleCommand],
]);

const commonOptions: Record<string, Option> = {
	...connectionOptions,
	help: {short: 'h', help: 'Show this help'},
	version: {short: 'v', help: 'Show the version'},
};

function listed(title: string, rows: [string, string][]): string {
	const width = Math.max(...rows.map(([name]) => name.length));
	return `${title}:\n${rows.map(([name, text]) => `  ${name.padEnd(width)}  ${text}`).join('\n')}`;
}

function optionsHelp(options: Record<string, Option>): string {
	const rows = Object.entries(options).map(([name, {short, value, help}]): [string, string] => [
		`${short ? `-${short}, ` : '    '}--${name}${value ? ` ${value}` : ''}`,
		help,
	]);
	return listed('Options', rows);
}

function helpFor(name: string | undefined): string {
	const command = commands.get(name ?? '');
	const parts = command
		? [
				`Usage: relvar ${name!}${command.operand ? ` [${command.operand}]` : ''} [options]`,
				`${command.summary}.`,
				optionsHelp({...command.options, ...commonOptions}),
			]
		: [
				'Usage: relvar <command> [options]',
				listed(
					'Commands',
					[...commands].map(([word, {summary}]) => [word, summary]),
				),
				optionsHelp(commonOptions),
				'Run relvar <command> --help for the options of a command.',
			];
	return parts.join('\n\n');
}

async function version(): Promise<string> {
	const manifest = await readFile(new URL('../../package.json', import.meta.url), 'utf8');
	return (JSON.parse(manifest) as {version: string}).version;
}

/** An operand stays out of the message if it is more than a word, since it may be a misplaced connection string. */
const shown = (operand: string): string => (/^[\w./-]+$/.test(operand) ? ` "${operand}"` : ' like that');

async function dispatch(args: string[], terminal: Terminal): Promise<number> {
	// An option may come before the command, so the line is first read with the options of them all.
	const everyOption = [...commands.values()].reduce((all, {options}) => ({...all, ...options}), commonOptions);
	const {operands, options} = readArguments(args, everyOption);
	const wantsHelp = options.has('help') || operands[0] === 'help';
	const [name, operand, ...extra] = operands.slice(operands[0] === 'help' ? 1 : 0);
	const command = commands.get(name ?? '');
	if (name !== undefined && !command) {
		throw new Misuse(`There is no command${shown(name)}.${didYouMean(name, commands.keys())}`);
	}

	if (wantsHelp || options.has('version')) {
		terminal.print(wantsHelp ? helpFor(name) : await version());
		return 0;
	}

	if (!command) {
		terminal.host.stderr.write(`${helpFor(undefined)}\n`);
		return 2;
	}

	const foreign = [...options.keys()].find(option => !(option in command.options || option in commonOptions));
	if (foreign) throw new Misuse(`${name!} has no option --${foreign}.`);
	if (/^(?:postgres(?:ql)?|mysql|mariadb|pglite):/i.test(operand ?? '')) throw new Misuse('A URL goes after --url.');
	const surplus = command.operand ? extra[0] : operand;
	if (surplus !== undefined) throw new Misuse(`${name!} takes no further argument${shown(surplus)}.`);
	let db: Database | undefined;
	try {
		return await command.run({
			operand,
			options,
			terminal,
			connect: async url => (db = await connect(url === undefined ? options : new Map([...options, ['url', [url]]]))),
		});
	} finally {
		await db?.close();
	}
}

/** Runs a command line, and resolves to the exit status: 0 for success, 1 for failure and 2 for misuse. */
export async function main(args: string[], host: Host): Promise<number> {
	const terminal = new Terminal(host);
	try {
		return await dispatch(args, terminal);
	} catch (error) {
		const name = args.find(arg => commands.has(arg));
		const hint = error instanceof Misuse ? `\nRun relvar ${name ? `${name} ` : ''}--help for its usage.` : '';
		terminal.complain(messageOf(error) + hint);
		return error instanceof Misuse ? 2 : 1;
	}
}
