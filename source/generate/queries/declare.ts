import type {Output} from '../../plain-sql/index.js';
import {literal, propertyName} from '../text.js';
import {type Writing, fieldsType, inputType, objectType, orNull, recordType, valueType} from '../value-types.js';
import type {DescribedQuery, Use} from './describe.js';

/** What all these uses of one value accept. */
function valueOf(uses: readonly Use[], {alias}: Writing): string {
	const types = [...new Set(uses.flatMap(({codec}) => (codec ? inputType(codec, alias) : [])))].filter(
		type => type !== 'unknown',
	);
	const one =
		types.length === 0
			? 'unknown'
			: orNull(types.length === 1 ? types[0]! : types.map(type => `(${type})`).join(' & '));
	return uses[0]!.isList ? `readonly (${one})[] | globalThis.ReadonlySet<${one}>` : one;
}

function valuesType({uses, isNamed, isBulk, relations}: DescribedQuery, writing: Writing): string {
	const inputs = [...new Set(uses.map(({name}) => name))].map(name => {
		const own = uses.filter(use => use.name === name);
		const members = [...new Set(own.flatMap(({member}) => member ?? []))];
		if (members.length === 0) return [name, valueOf(own, writing)] as const;
		const named = members
			.filter(member => member !== '*')
			.map(
				member =>
					[
						member,
						valueOf(
							own.filter(use => use.member === member),
							writing,
						),
					] as const,
			);
		const table = members.includes('*') ? writing.tableName(relations.get(name)!) : undefined;
		const row = `${table ? `${table}['insert']` : objectType(named)} | import('relvar').Value`;
		return [name, isBulk ? `${row} | readonly (${row})[]` : row] as const;
	});
	return isNamed ? `[values: ${objectType(inputs)}]` : `[${inputs.map(([, type]) => type).join(', ')}]`;
}

/** The record of an `&` expression, and the same as a plain object. */
function recordTypes(
	outputs: readonly Output[],
	query: DescribedQuery,
	writing: Writing,
): [item: string, plain: string] {
	const [{relation, columns, whole, explicit, star, block}] = outputs as [Output];
	const isCertain =
		outputs.length === 1 &&
		block.branches.length === 1 &&
		query.columns!.some(({name, certain}) => certain && columns.has(name));
	const table = outputs.every(output => output.relation === relation) ? writing.tableName(relation) : undefined;
	// Values of the statement's own, or the totals of a rollup, may be NULL in any column.
	const isLoose = explicit || block.branches.length > 1 || /\b(?:rollup|cube|sets)\b/i.test(query.text);
	const picked =
		whole && !explicit
			? `${table!}['read']`
			: `globalThis.Pick<${table!}['read'], ${[...columns.values()].map(({name}) => literal(name)).join(' | ')}>`;
	const read =
		!table || star
			? 'Record<string, unknown>'
			: isLoose
				? `{[Name in keyof ${picked}]: ${picked}[Name] | null}`
				: picked;
	const record = recordType(
		!table ? fieldsType(read) : read === `${table}['read']` ? table : `Omit<${table}, 'read'> & {read: ${read}}`,
	);
	return isCertain ? [record, read] : [`${record} | null`, `${read} | null`];
}

function rowTypes(query: DescribedQuery, writing: Writing): [item: string, plain: string] {
	const {columns, records} = query;
	const own = (columns ?? [])
		.filter(({name}) => records.length === 0 || (!name.startsWith('&') && !records.some(({star}) => star)))
		.map(({name, codec, certain}) => {
			const type = !codec
				? 'unknown'
				: query.nests && codec.kind === 'array'
					? 'unknown[]'
					: valueType(codec, 'read', writing.alias);
			return [name, certain ? type : orNull(type)] as const;
		});
	const plain = columns ? objectType(own) : 'Record<string, unknown>';
	if (records.length === 0 || !columns) return [records.length === 0 ? recordType(fieldsType(plain)) : plain, plain];
	const named = [...new Set(records.map(({name}) => name))].map(
		name =>
			[
				name,
				recordTypes(
					records.filter(output => output.name === name),
					query,
					writing,
				),
			] as const,
	);
	const side = (at: 0 | 1): string => objectType([...own, ...named.map(([name, types]) => [name, types[at]] as const)]);
	return [side(0), side(1)];
}

/** The module's `queries`. */
export function queriesDeclaration(queries: readonly DescribedQuery[], writing: Writing): string {
	const members = queries.map(query => {
		const {name, text, relations, notNull, reads} = query;
		const names = [...relations].map(
			([alias, relation]) => `${propertyName(alias)}: ${literal(writing.catalog.nameOf(relation))}`,
		);
		const parts = [
			`text: ${literal(text)}`,
			...(names.length > 0 ? [`relations: {${names.join(', ')}}`] : []),
			...(notNull.length > 0 ? [`notNull: [${notNull.map(literal).join(', ')}]`] : []),
			...(Object.keys(reads).length > 0 ? [`reads: ${JSON.stringify(reads)}`] : []),
		];
		const types = [valuesType(query, writing), ...rowTypes(query, writing)].map(type => `\n\t\t${type}`);
		return `\t${propertyName(name)}: {${parts.join(', ')}} as import('relvar').SqlFile<${types.join(',')}\n\t>,`;
	});
	return ['/** The files of SQL, for `prepare`. */', 'export const queries = {', ...members, '};'].join('\n');
}
