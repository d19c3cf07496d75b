import type {Catalog, Column, ForeignKey, Relation} from '../catalog/index.js';

const shortTypes: [RegExp, string][] = [
	[/^character varying/, 'varchar'],
	[/^character\b/, 'char'],
	[/^double precision/, 'double'],
	[/^(time(?:stamp)?)(\(\d\))? with time zone/, '$1tz$2'],
	[/ without time zone/, ''],
	[/^(enum|set)\(.*/s, '$1'],
];

/** Text between Mermaid's quotes. Whatever could be markup, a directive or an end becomes a character's number. */
function quoted(text: string): string {
	const coded = text.replaceAll(
		/[^\p{L}\p{N} ._,]|(?<![\p{L}\p{N}])_|(?<=direction) /giu,
		character => `#${/\p{C}/u.test(character) ? 0xff_fd : character.codePointAt(0)!};`,
	);
	return `"${coded}"`;
}

/** The type or name of an attribute, for which Mermaid has no quotes. */
function bare(text: string): string {
	const word = text.replaceAll(/[^\w()[\]\-\u00C0-\u1FFF\u3040-\uD7FF]/g, '_').replace(/^[\d()[\]-]/, '_$&');
	return word.replace(/^(?:pk|fk|uk)\b/i, '$&_');
}

function attribute(relation: Relation, column: Column): string {
	const {name} = column;
	const type = shortTypes.reduce((text, [long, short]) => text.replace(long, short), column.type.name);
	const keys = [
		relation.primaryKey.includes(name) && 'PK',
		relation.foreignKeys.some(key => key.columns.includes(name)) && 'FK',
		relation.uniqueKeys.some(key => key.length === 1 && key[0] === name) && 'UK',
	].filter(Boolean);
	// A name that had to be changed, or that would be read as emphasis, is given in full as the comment.
	const parts = [
		bare(type.replaceAll('"', '').replace(',', '-')),
		bare(name),
		keys.join(', '),
		bare(name) === name && !/^_.*_$/.test(name) ? '' : quoted(name),
	];
	return `\t\t${parts.filter(Boolean).join(' ')}`;
}

/** How many parents a child has, whether the key is part of its identity, and how many children a parent has. */
function connector({source, columns}: ForeignKey): string {
	const optional = columns.some(name => source.columns.find(column => column.name === name)!.nullable);
	const unique = [source.primaryKey, ...source.uniqueKeys].some(
		key => key.length > 0 && key.every(name => columns.includes(name)),
	);
	const identifying = columns.every(name => source.primaryKey.includes(name));
	return `${optional ? '|o' : '||'}${identifying ? '--' : '..'}${unique ? 'o|' : 'o{'}`;
}

/** A Mermaid entity diagram of the tables and their foreign keys. Views and partitions are left out. */
export function generateDiagram(catalog: Catalog): string {
	const tables = catalog.relations.filter(({kind}) => kind.endsWith('table'));
	// An id is never a bare name, which could be one of Mermaid's own words.
	const ids = new Map<Relation, string>();
	const taken = new Set<string>();
	for (const table of tables) {
		let id = `t_${catalog.nameOf(table).replaceAll(/\W/g, '_')}`;
		while (taken.has(id)) id += '_';
		taken.add(id);
		ids.set(table, id);
	}

	const entities = tables.flatMap(table => [
		`\t${ids.get(table)!}[${quoted(catalog.nameOf(table))}] {`,
		...table.columns.map(column => attribute(table, column)),
		'\t}',
	]);
	const links = tables
		.flatMap(table => table.foreignKeys)
		.filter(key => ids.has(key.target))
		.map(
			key => `\t${ids.get(key.target)!} ${connector(key)} ${ids.get(key.source)!} : ${quoted(key.columns.join(', '))}`,
		);
	return `${['erDiagram', ...entities, ...links].join('\n')}\n`;
}
