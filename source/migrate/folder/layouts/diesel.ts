import {type Layout, listsVersion} from './layout.js';
import {oneInEach} from './subfolders.js';

/** `2024-01-05-090000_name/up.sql`, with any `run_in_transaction` in a `metadata.toml` beside it. */
export const diesel: Layout = {
	tool: 'Diesel',
	list: tree => oneInEach(tree, 'up.sql', folder => folder.split('_')[0]!.replaceAll('-', '')),
	forward({name, text}, tree) {
		const metadata = name.replace(/up\.sql$/, 'metadata.toml');
		const isOutside =
			tree.paths.includes(metadata) && /^\s*run_in_transaction\s*=\s*false\b/m.test(tree.text(metadata));
		return {sql: text, transaction: isOutside ? false : undefined};
	},
	histories: [
		{table: '__diesel_schema_migrations', select: table => `SELECT version FROM ${table}`, covers: listsVersion},
	],
};
