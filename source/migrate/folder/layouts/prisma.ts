import type {Layout} from './layout.js';
import {oneInEach} from './subfolders.js';

/** `20240105090000_name/migration.sql`, in the order of the folders' names. */
export const prisma: Layout = {
	tool: 'Prisma',
	list: tree => oneInEach(tree, 'migration.sql', folder => folder),
	histories: [
		{
			table: '_prisma_migrations',
			select: table => `SELECT migration_name FROM ${table} WHERE finished_at IS NOT NULL AND rolled_back_at IS NULL`,
			covers: (names, {version}) => names.includes(version!),
		},
	],
};
