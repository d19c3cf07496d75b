import {compare} from '../order.js';
import {isSql} from '../tree.js';
import {topFiles} from './flat.js';
import {type ForeignHistory, type Layout, faultAt} from './layout.js';

const pattern = /(?:^|\/)(?:([VUB])(\d+(?:[._]\d+)*)|R)__([^/]*)\.sql$/;

/** Numbers from the left, where one that is missing is 0. */
function versionOrder(a: string, b: string): number {
	const [left, right] = [a, b].map(version => version.split(/[._]/).map(BigInt)) as [bigint[], bigint[]];
	const parts = Array.from({length: Math.max(left.length, right.length)}, (_, at) =>
		compare(left[at] ?? 0n, right[at] ?? 0n),
	);
	return parts.find(order => order !== 0) ?? 0;
}

const isVersion = (text: string): boolean => /^\d+(?:[._]\d+)*$/.test(text);

const history = (table: string): ForeignHistory => ({
	table,
	select:
		name => `SELECT CONCAT(CASE WHEN type LIKE '%BASELINE' THEN '<' ELSE '' END, version) FROM ${name} v WHERE success AND version IS NOT NULL AND type NOT LIKE 'UNDO%' AND type <> 'DELETE'
		AND NOT EXISTS (SELECT 1 FROM ${name} u WHERE u.version = v.version AND u.type LIKE 'UNDO%' AND u.success AND u.installed_rank > v.installed_rank)`,
	// A baseline of its own stands for all before it.
	covers: (values, {version = ''}) =>
		isVersion(version) &&
		values.some(value => {
			const own = value.replace('<', '');
			const order = isVersion(own) ? versionOrder(version, own) : 1;
			return order === 0 || (order < 0 && own !== value);
		}),
});

/** `V1_1__name.sql` by version, and then `R__name.sql` by description. `U1__name.sql` undoes. */
export const flyway: Layout = {
	tool: 'Flyway',
	list(tree) {
		const top = topFiles(tree).map(({name}) => name);
		const files = (top.length > 0 ? top : tree.paths.filter(isSql)).map(name => {
			const [match, kind = match && 'R', version, description = ''] = pattern.exec(name) ?? [];
			return {name, kind, version, description: description.replaceAll('_', ' ')};
		});
		const versioned = files.filter(({kind}) => kind === 'V').sort((a, b) => versionOrder(a.version!, b.version!));
		const repeatable = files.filter(({kind}) => kind === 'R').sort((a, b) => compare(a.description, b.description));
		if (versioned.length === 0 && (repeatable.length === 0 || repeatable.length < files.length)) return undefined;
		const twinFault = (at: number): string | undefined =>
			at > 0 && versionOrder(versioned[at - 1]!.version!, versioned[at]!.version!) === 0
				? `It has the version of ${versioned[at - 1]!.name}, which Flyway would refuse.`
				: undefined;
		const fault =
			"It is neither V1__name.sql nor R__name.sql, and relvar runs none of Flyway's baselines or callbacks. Rename it, or move it out.";
		return [
			...versioned.map(({name, version}, at) => ({name, version, fault: twinFault(at)})),
			...repeatable.map(({name}) => ({name, version: undefined, repeats: true})),
			...files.filter(({kind}) => !kind || kind === 'B').map(({name}) => ({name, version: name, fault})),
		];
	},
	forward(file, tree) {
		const config = {
			name: `${file.name}.conf`,
			text: tree.paths.includes(`${file.name}.conf`) ? tree.text(`${file.name}.conf`) : '',
		};
		const unknown =
			/^[ \t]*(?!#|(?:flyway\.)?(?:(?:executeInTransaction|placeholderReplacement)\s*=\s*(?:true|false)|encoding\s*=\s*UTF-?8)\s*$)\S.*/im.exec(
				config.text,
			);
		if (unknown) throw faultAt(config, unknown.index, `relvar does not understand "${unknown[0].trim()}".`);
		const isOff = (setting: string): boolean =>
			new RegExp(String.raw`^[^#\n]*${setting}\s*=\s*false`, 'im').test(config.text);
		const placeholder = isOff('placeholderReplacement')
			? undefined
			: /^(?![ \t]*--).*?(\$\{[\w.:-]+\})/m.exec(file.text);
		if (placeholder)
			throw faultAt(
				file,
				placeholder.index,
				`Flyway would replace ${placeholder[1]!}, and relvar does not. Write its value, or put placeholderReplacement=false in ${config.name}.`,
			);
		return {sql: file.text, transaction: isOff('executeInTransaction') ? false : undefined};
	},
	histories: [history('flyway_schema_history'), history('schema_version')],
};
