import type {Tree} from '../tree.js';
import {topFiles} from './flat.js';
import {type Listed, blank, faultAt} from './layout.js';

/** Whether any file at the top of a folder has such a line. */
export const hasMarker = (tree: Tree, marker: RegExp): boolean =>
	topFiles(tree).some(({name}) => tree.text(name).search(marker) >= 0);

/** A tool with sections passes over a file that has no version, such as a dump of the whole schema. */
export const numberedFiles = (tree: Tree, tool: string): Listed[] =>
	topFiles(tree).map(file =>
		/^\d/.test(file.name)
			? file
			: {...file, fault: `It has no version, so ${tool} would not apply it. Move it out of the folder.`},
	);

/**
 * The parts of a file that lie after a marker for going up and before one for going down. `read` says which a marker
 * is, if either. The tools go by lines, whatever those are inside. A file with no markers is all forward.
 */
export function upSections(
	file: {readonly name: string; readonly text: string},
	marker: RegExp,
	read: (match: RegExpExecArray) => 'up' | 'down' | undefined,
): string {
	const {text} = file;
	let [sql, direction] = ['', undefined as 'up' | 'down' | undefined];
	const takeUpTo = (end: number): void => {
		const part = text.slice(sql.length, end);
		sql += direction === 'down' ? blank(part) : part;
	};

	for (const match of text.matchAll(marker)) {
		const next = read(match);
		takeUpTo(match.index);
		const early = next === 'up' && !direction ? /^[ \t]*(?!--)\S/m.exec(sql.replaceAll(/\/\*[^]*?\*\//g, blank)) : null;
		if (early)
			throw faultAt(file, early.index, 'This comes before the section for going up, so its tool would refuse it.');
		sql += blank(match[0]);
		direction = next ?? direction;
	}

	takeUpTo(text.length);
	return sql;
}
