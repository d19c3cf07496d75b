import {type Tree, isSql, isTop} from '../tree.js';
import type {Layout, Listed} from './layout.js';

/** A word for undoing, as a part of a name: `2_lid_down.sql`, `002.undo.lid.sql`. */
const undoing = /(^|[._-])(?:down|undo|rollback|revert)(?=\.sql$|(?<=\.undo)\.)/i;

/** Whether a file undoes another of the folder, or `undefined` if it only seems to. */
function undoes(name: string, names: ReadonlySet<string>): boolean | undefined {
	if (/\.down\.sql$/i.test(name)) return true;
	const mark = undoing.exec(name);
	if (!mark) return false;
	const forwards = ['', ...['up', 'do', 'apply', 'deploy'].map(word => mark[1]! + word)];
	if (forwards.some(word => names.has(name.replace(undoing, word).toLowerCase()))) return true;
	// `3_mark_server_down.sql` is an ordinary name, unless the folder's files come in pairs.
	return mark[1] === '.' || [...names].some(other => /[._-](?:up|do)\.sql$/.test(other)) ? undefined : false;
}

/** The SQL files at the top of a folder, in natural order, less those that undo another. */
export function topFiles({paths}: Tree): Listed[] {
	const names = paths.filter(name => isTop(name) && isSql(name));
	const lowered = new Set(names.map(name => name.toLowerCase()));
	return names
		.filter(name => undoes(name, lowered) !== true)
		.map(name => ({
			name,
			version: /^v?(\d+(?:\.\d+)*)/i.exec(name)?.[1] ?? name,
			fault:
				undoes(name, lowered) === undefined
					? 'By its name it undoes a migration, and the folder has none to match. Rename it or remove it.'
					: undefined,
		}));
}

export const flat: Layout = {
	tool: 'relvar',
	list: tree => (tree.paths.some(name => isTop(name) && isSql(name)) ? topFiles(tree) : undefined),
	forward: ({text}) => ({
		sql: text,
		transaction: /^-- PostgreSQL database dump/m.test(text.slice(0, 200)) ? undefined : true,
	}),
};
