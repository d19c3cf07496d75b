import {topFiles} from './flat.js';
import type {Layout} from './layout.js';

/** `1_name.up.sql`. Its history is one row, with the last version and whether that stopped halfway. */
export const golangMigrate: Layout = {
	tool: 'golang-migrate',
	list: tree => (tree.paths.some(name => /^\d+_[^/]*\.up\.sql$/.test(name)) ? topFiles(tree) : undefined),
	histories: [
		{
			table: 'schema_migrations',
			select: table => `SELECT version - CASE WHEN dirty THEN 1 ELSE 0 END FROM ${table}`,
			covers: ([last], {version = ''}) => /^\d+$/.test(version) && BigInt(version) <= BigInt(last!),
		},
	],
};
