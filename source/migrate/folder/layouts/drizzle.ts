import {MigrationError, messageOf} from '../../../errors/index.js';
import {naturalOrder} from '../order.js';
import {type Tree, isTop} from '../tree.js';
import {topFiles} from './flat.js';
import type {Layout, Listed} from './layout.js';
import {oneInEach} from './subfolders.js';

const journalPath = 'meta/_journal.json';
const breakpoint = '--> statement-breakpoint';

interface JournalEntry {
	readonly tag: string;
	readonly when: number;
}

function journalOf(tree: Tree): JournalEntry[] {
	try {
		return (JSON.parse(tree.text(journalPath)) as {entries: JournalEntry[]}).entries.map(({tag, when}) => ({
			tag,
			when,
		}));
	} catch (cause) {
		throw new MigrationError(`${journalPath} is no journal of Drizzle's: ${messageOf(cause)}`, {
			file: journalPath,
			cause,
		});
	}
}

function listByJournal(tree: Tree): Listed[] {
	const listed = journalOf(tree).map(({tag}) => ({name: `${tag}.sql`, version: tag}));
	const absent = listed.find(({name}) => !tree.paths.includes(name));
	if (absent)
		throw new MigrationError(`${journalPath} lists ${absent.name}, which is not in the folder.`, {file: absent.name});
	const others = topFiles(tree).filter(file => !listed.some(({name}) => name === file.name));
	// One that is added after Drizzle has been left comes last. An earlier one is left over, as from a merge.
	const isLater = ({name}: Listed): boolean =>
		/^\d/.test(name) && listed.every(own => naturalOrder(own.name.split('_')[0]!, name.split('_')[0]!) < 0);
	const fault = `It is not in ${journalPath}, so Drizzle would not apply it. Move it out, or number it after the last.`;
	return [...listed, ...others.map(file => (isLater(file) ? file : {...file, fault}))];
}

/** The moment by which Drizzle's history knows a file. */
function timeOf({name, version}: Listed, tree: Tree): number | undefined {
	if (tree.paths.includes(journalPath)) return journalOf(tree).find(({tag}) => tag === version)?.when;
	return Date.parse(name.replace(/^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d).*/, '$1-$2-$3T$4:$5:$6Z'));
}

/** `0000_name.sql` in the order of a journal, or from 1.0 on a folder for each, with a snapshot. */
export const drizzle: Layout = {
	tool: 'Drizzle',
	list(tree) {
		if (tree.paths.includes(journalPath)) return listByJournal(tree);
		const listed = oneInEach(tree, 'migration.sql', folder => folder) ?? topFiles(tree);
		const isMarked = ({name}: Listed): boolean =>
			(!isTop(name) && tree.paths.includes(name.replace(/[^/]*$/, 'snapshot.json'))) ||
			/(?:^|;)--> statement-breakpoint$/m.test(tree.text(name));
		return listed.some(isMarked) ? listed : undefined;
	},
	forward: ({text}) => ({sql: text.replaceAll(breakpoint, ';'.padEnd(breakpoint.length))}),
	histories: [
		{
			table: '__drizzle_migrations',
			schema: 'drizzle',
			select: table => `SELECT created_at FROM ${table} ORDER BY created_at DESC`,
			covers: ([last], file, tree) => (timeOf(file, tree) ?? Infinity) <= Number(last),
		},
	],
};
