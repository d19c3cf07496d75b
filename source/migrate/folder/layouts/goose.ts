import {naturalOrder} from '../order.js';
import {type Layout, faultAt, listsVersion} from './layout.js';
import {hasMarker, numberedFiles, upSections} from './sections.js';

const marker = /^[ \t]*--[ \t]*\+goose\b(.*)$/gim;

/** `1_name.sql`, with `-- +goose Up` and `-- +goose Down`. Its history has a row for each step in either direction. */
export const goose: Layout = {
	tool: 'goose',
	list(tree) {
		if (!hasMarker(tree, marker)) return undefined;
		const inGo = tree.paths.filter(name => /^\d+_[^/]*(?<!_test)\.go$/.test(name));
		const fault = 'It is a migration in Go, which relvar cannot run. Do its work, and record it with --mark-applied.';
		return [...numberedFiles(tree, 'goose'), ...inGo.map(name => ({name, version: name.split('_')[0], fault}))].sort(
			(a, b) => naturalOrder(a.name, b.name),
		);
	},
	forward(file) {
		let transaction: false | undefined;
		const sql = upSections(file, marker, match => {
			const word = match[1]!.trim().toLowerCase();
			if (word === 'up' || word === 'down') return word;
			if (word === 'no transaction') transaction = false;
			// relvar finds the end of a function's body by itself.
			else if (!/^(?:statement(?:begin|end)|envsub off)$/.test(word))
				throw faultAt(file, match.index, `relvar does not understand "${match[0].trim()}".`);
			return undefined;
		});
		return {sql, transaction};
	},
	histories: [
		{
			table: 'goose_db_version',
			select: table =>
				`SELECT version_id FROM ${table} WHERE is_applied AND version_id > 0 AND id IN (SELECT max(id) FROM ${table} GROUP BY version_id)`,
			covers: listsVersion,
		},
	],
};
