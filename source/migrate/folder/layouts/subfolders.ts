import {compare} from '../order.js';
import {type Tree, isSql} from '../tree.js';
import type {Listed} from './layout.js';

/**
 * The migrations of a layout with a folder for each, which holds a file of this name. SQL files at the top make a folder
 * flat, whatever lies beside them.
 */
export function oneInEach({paths}: Tree, main: string, versionOf: (folder: string) => string): Listed[] | undefined {
	const files = paths.filter(isSql).map(name => name.split('/'));
	const isMain = (parts: string[]): boolean => parts.length === 2 && parts[1] === main;
	if (files.some(parts => parts.length === 1) || !files.some(isMain)) return undefined;
	return files
		.filter(parts => !/(?:^|[._-])(?:down|undo|rollback)\.sql$/i.test(parts.at(-1)!))
		.map(parts => ({
			name: parts.join('/'),
			version: versionOf(parts[0]!),
			fault: isMain(parts)
				? undefined
				: `Only the ${main} of each folder is a migration, so it would never be applied. Move it out.`,
		}))
		.sort((a, b) => compare(a.version, b.version));
}
