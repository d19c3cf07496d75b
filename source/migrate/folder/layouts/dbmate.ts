import {compare} from '../order.js';
import {type Layout, faultAt, listsVersion} from './layout.js';
import {hasMarker, numberedFiles, upSections} from './sections.js';

const marker = /^--[ \t]*migrate:(\w+)(.*)$/gm;

/** `1_name.sql`, with `-- migrate:up` and `-- migrate:down`. The names sort as text, and not as numbers. */
export const dbmate: Layout = {
	tool: 'dbmate',
	list: tree =>
		hasMarker(tree, /^--[ \t]*migrate:up\b/m)
			? numberedFiles(tree, 'dbmate')
					.map(file => ({...file, version: /^\d+/.exec(file.name)?.[0] ?? file.name}))
					.sort((a, b) => compare(a.name, b.name))
			: undefined,
	forward(file) {
		let transaction: false | undefined;
		const sql = upSections(file, marker, match => {
			const [line, direction, options = ''] = match;
			if ((direction !== 'up' && direction !== 'down') || !/^\s*(?:transaction:(?:true|false)\s*)?$/.test(options))
				throw faultAt(file, match.index, `relvar does not understand "${line.trim()}".`);
			if (direction === 'up' && options.includes('false')) transaction = false;
			return direction;
		});
		return {sql, transaction};
	},
	histories: [{table: 'schema_migrations', select: table => `SELECT version FROM ${table}`, covers: listsVersion}],
};
