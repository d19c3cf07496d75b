import {generateDiagram} from '../generate/index.js';
import type {Command} from './command.js';
import {catalogOptions} from './connect.js';

export const diagramCommand: Command = {
	summary: 'Print a Mermaid entity diagram of the tables',
	options: catalogOptions,
	async run({terminal, connect}) {
		terminal.write(generateDiagram((await connect()).context.catalog));
		return 0;
	},
};
