import {type Catalog, Column, Relation} from '../../catalog/index.js';
import type {Engine} from '../../engine/index.js';
import {SchemaError, UsageError, didYouMean} from '../../errors/index.js';
import {quoteIdentifier, quoteLiteral} from '../../sql/internal.js';
import {type WantedColumn, columnSql, wantedColumn} from './column-sql.js';
import {mysqlType, postgresType, sameType} from './column-types.js';
import {
	type CheckedTable,
	type ColumnDefinition,
	type ForeignKeyDefinition,
	type Placed,
	type TableDefinition,
	hasSqlType,
	noColumn,
	place,
	schemaOf,
	sqlNameOf,
} from './definitions.js';
import {describeIndex, indexSql, serves, wantedIndex} from './indexes.js';
import type {Survey} from './survey.js';

type Names = readonly (string | undefined)[];

const sameList = (a: Names, b: Names): boolean => a.length === b.length && a.every((name, index) => name === b[index]);
const sameSet = (a: Names, b: Names): boolean => sameList(a.toSorted(), b.toSorted());
const isTable = (kind = 'table'): boolean => kind === 'table' || kind === 'partitioned table';

function typeShown({type: {name, codec}}: Pick<Column, 'type'>): string {
	return codec.labels && !name.includes('(') ? `${name} (${codec.labels.join(', ')})` : name;
}

/** Whether a chain of foreign keys leads from a column of a `Relation` to an identity. */
function leadsToIdentity(table: TableDefinition, name: string, seen = new Set<unknown>()): boolean {
	if (!(table instanceof Relation)) return false;
	return (table as Relation).foreignKeys.some(({columns, target, targetColumns}) => {
		const parent = columns.includes(name) ? target.column(targetColumns[columns.indexOf(name)]!) : undefined;
		if (!parent || seen.has(parent)) return false;
		return parent.identity !== undefined || leadsToIdentity(target, parent.name, seen.add(parent));
	});
}

/** Works out what to add to a database so that it holds the definitions, and what adding cannot mend. */
export class Plan {
	readonly differences: string[] = [];
	readonly #catalog: Catalog;
	readonly #survey: Survey;
	readonly #dialect: Engine['dialect'];
	/** Schemas, extensions and types come before the tables, and foreign keys after them all, so that any order works. */
	readonly #groundwork = new Set<string>();
	readonly #tables: string[] = [];
	readonly #links: string[] = [];
	/** The columns that each table will have. One that will not exist has no entry. */
	readonly #columns = new Map<Placed, Set<string>>();
	readonly #constraintNames: Set<string>;

	constructor(catalog: Catalog, survey: Survey, dialect: Engine['dialect']) {
		this.#catalog = catalog;
		this.#survey = survey;
		this.#dialect = dialect;
		this.#constraintNames = new Set(catalog.relations.flatMap(({foreignKeys}) => foreignKeys.map(key => key.name)));
	}

	get statements(): string[] {
		return [...this.#groundwork, ...this.#tables, ...this.#links];
	}

	async cover(definitions: readonly CheckedTable[]): Promise<void> {
		const tables = definitions.map(definition => place(definition, this.#catalog));
		const seen = new Set<string>();
		for (const table of tables) {
			if (seen.has(this.#quoted(table))) throw new UsageError(`The table "${table.name}" is defined twice.`);
			seen.add(this.#quoted(table));
			await this.#table(table);
		}

		for (const table of this.#columns.keys()) {
			for (const key of table.definition.foreignKeys ?? []) this.#foreignKey(table, key, tables);
		}
	}

	async #table(table: Placed): Promise<void> {
		const {definition, existing, name} = table;
		const {kind = 'table'} = definition;
		if (!isTable(kind) || !isTable(existing?.kind)) {
			if (!existing) this.differences.push(`The ${kind} ${name} is missing, and only tables are made.`);
			else if (existing.kind !== kind)
				this.differences.push(`${name} is a ${existing.kind}, and is defined as a ${kind}.`);
			return;
		}

		const present = new Set(existing?.columns.map(column => column.sqlName));
		this.#columns.set(table, present);
		const added = await this.#missingColumns(table);
		for (const column of added) present.add(column.name);
		const clauses = added.map(column => `${existing ? 'COLUMN ' : ''}${columnSql(column, this.#dialect)}`);
		clauses.push(...this.#missingKeys(table));
		const indexes = await this.#missingIndexes(table);
		const quoted = this.#quoted(table);
		if (this.#dialect === 'mysql') {
			// An AUTO_INCREMENT column must come first in an index that is made together with it.
			const {primaryKey = [], uniqueKeys = [], indexes: wanted = []} = definition;
			const leading = [primaryKey, ...uniqueKeys, ...wanted].map(([first]) => first);
			const counters = added.filter(column => column.identity && !leading.includes(column.definition.name));
			clauses.push(...indexes, ...counters.map(column => `INDEX ${this.#list([column.name])}`));
		}

		if (!existing) await this.#create(table, clauses);
		else if (clauses.length > 0) this.#tables.push(`ALTER TABLE ${quoted} ADD ${clauses.join(', ADD ')}`);
		if (this.#dialect === 'mysql') return;
		this.#tables.push(...indexes);
		for (const column of added)
			this.#comment(`COLUMN ${quoted}.${quoteIdentifier(column.name)}`, column.definition.comment);
	}

	async #create(table: Placed, clauses: string[]): Promise<void> {
		const {schema, name, definition} = table;
		if (definition.kind === 'partitioned table') this.differences.push(`${name} is made without its partitioning.`);
		let statement = `CREATE TABLE ${this.#quoted(table)} (\n\t${clauses.join(',\n\t')}\n)`;
		if (this.#dialect === 'mysql') {
			if (!(await this.#survey.holdsUnicode(schema))) statement += ' CHARACTER SET utf8mb4';
			if (definition.comment) statement += ` COMMENT ${quoteLiteral(definition.comment, 'mysql')}`;
		}

		this.#tables.push(statement);
		if (this.#dialect === 'postgres') this.#comment(`TABLE ${this.#quoted(table)}`, definition.comment);
	}

	#comment(object: string, comment: string | undefined): void {
		if (comment) this.#tables.push(`COMMENT ON ${object} IS ${quoteLiteral(comment)}`);
	}

	async #missingColumns(table: Placed): Promise<WantedColumn[]> {
		const {definition, existing, schema} = table;
		const {primaryKey = [], uniqueKeys = [], indexes = [], foreignKeys = []} = definition;
		const keyed = new Set([primaryKey, ...uniqueKeys, ...indexes, ...foreignKeys.map(key => key.columns)].flat());
		if (this.#dialect === 'postgres' && !existing && !(await this.#survey.hasSchema(schema))) {
			this.#groundwork.add(`CREATE SCHEMA ${quoteIdentifier(schema)}`);
		}

		const unmatched = new Set(existing?.columns);
		const added: WantedColumn[] = [];
		for (const column of definition.columns) {
			const name = sqlNameOf(table, column.name, this.#catalog);
			const where = `${table.name}.${name}`;
			const actual = existing?.columns.find(other => other.sqlName === name);
			if (actual) unmatched.delete(actual);
			if (column.generated) {
				if (!actual) this.differences.push(`${where} is missing, and a generated column needs its expression.`);
				continue;
			}

			const hasType = (type: string): Promise<boolean> => this.#survey.hasType(type);
			const setting = {schema, table: table.name, column: name, keyed: keyed.has(column.name), hasType};
			const given = hasSqlType(column) ? await this.#givenType(where, column.type.name) : undefined;
			const {sql, needs} =
				given ??
				(this.#dialect === 'mysql'
					? mysqlType(column, setting, await this.#survey.isMariadb())
					: await postgresType(column, setting));
			const wanted = wantedColumn(
				column,
				{name, type: sql, primary: primaryKey.includes(column.name), counted: leadsToIdentity(definition, column.name)},
				this.#dialect,
			);
			const needsValue = !wanted.nullable && !wanted.identity && wanted.default === undefined;
			if (actual) {
				this.#compare(where, given ? {...wanted, type: given.spelt} : wanted, actual);
			} else if (existing && needsValue && (await this.#survey.hasRows(existing))) {
				// MySQL would fill it with zeros and empty strings.
				this.differences.push(`${where} is missing, and needs a default: it is NOT NULL, and the table has rows.`);
			} else {
				if (wanted.lostDefault) this.differences.push(`${where} is made without its default, ${wanted.lostDefault}.`);
				const obscured = column instanceof Column ? column.native.obscured : undefined;
				if (obscured)
					this.differences.push(
						`${where} is made with its ${obscured} as the catalog shows, where ? may stand for another character.`,
					);
				for (const statement of needs) this.#groundwork.add(statement);
				added.push({...wanted, collation: await this.#collation(where, column)});
			}
		}

		for (const {sqlName} of unmatched) this.differences.push(`${table.name}.${sqlName} is not in the definition.`);
		return added;
	}

	/** The column's own collation, or else the nearest that every server has. */
	async #collation(where: string, column: ColumnDefinition): Promise<string | undefined> {
		const {collation, characterSet = ''} = column instanceof Column ? column.native : {};
		if (this.#dialect !== 'mysql' || !collation) return undefined;
		if (await this.#survey.hasCollation(collation)) return collation;
		const nearest = `${characterSet}_${collation.endsWith('_ci') ? (characterSet.startsWith('utf') ? 'unicode_520_ci' : 'general_ci') : 'bin'}`;
		this.differences.push(`${where} is made with the collation ${nearest}, since this server lacks ${collation}.`);
		return nearest;
	}

	#compare(where: string, wanted: WantedColumn, actual: Column): void {
		const differs = (is: string, defined: string): void => {
			if (is !== defined) this.differences.push(`${where} is ${is}, and is defined as ${defined}.`);
		};

		const {definition, type} = wanted;
		if (!sameType(definition, type, actual)) {
			const structured = this.#dialect === 'postgres' && type.includes('"');
			this.differences.push(
				`${where} is ${typeShown(actual)}, and is defined as ${structured ? typeShown(definition) : type}.`,
			);
		}

		const have = wantedColumn(actual, {name: wanted.name, type, primary: false}, this.#dialect);
		const nullability = ({nullable}: WantedColumn): string => (nullable ? 'nullable' : 'NOT NULL');
		// The server respells a default, so only whether there is one is compared.
		const filling = ({identity, default: fallback}: WantedColumn): string => {
			if (identity) return `an identity (${identity})`;
			return `a column with ${fallback === undefined || /^null$/i.test(fallback) ? 'no' : 'a'} default`;
		};

		differs(nullability(have), nullability(wanted));
		if (!wanted.lostDefault) differs(actual.generated ? 'generated' : filling(have), filling(wanted));
	}

	#missingKeys(table: Placed): string[] {
		const {definition, existing} = table;
		const keys = existing?.facts.definition.keys ?? [];
		const primary = this.#names(table, definition.primaryKey ?? []);
		const actual = keys.find(key => key.primary)?.columns;
		// A primary key would alter a nullable column.
		const alters = existing?.columns.some(column => column.nullable && primary.includes(column.sqlName)) ?? false;
		const clauses: string[] = [];
		if (actual ? !sameList(actual, primary) : alters) {
			const shown = (names: Names = []): string => (names.length > 0 ? `(${names.join(', ')})` : 'none');
			this.differences.push(
				`The primary key of ${table.name} is ${shown(actual)}, and is defined as ${shown(primary)}.`,
			);
		} else if (!actual && primary.length > 0 && this.#canIndex(table, primary)) {
			clauses.push(`PRIMARY KEY ${this.#list(primary)}`);
		}

		const unique = keys.map(key => key.columns);
		if (clauses.length > 0) unique.push(primary);
		for (const names of (definition.uniqueKeys ?? []).map(key => this.#names(table, key))) {
			if (unique.some(other => sameSet(other, names)) || !this.#canIndex(table, names)) continue;
			unique.push(names);
			clauses.push(`UNIQUE ${this.#list(names)}`);
		}

		return clauses;
	}

	async #missingIndexes(table: Placed): Promise<string[]> {
		const {fullIndexes = []} = table.definition;
		const known = table.existing && fullIndexes.length > 0 ? await this.#survey.indexes(table.existing) : [];
		const missing: string[] = [];
		for (const given of fullIndexes) {
			const index = wantedIndex(given, name => sqlNameOf(table, name, this.#catalog), this.#dialect);
			const found = known.find(other => (index.name === undefined ? serves(other, index) : other.name === index.name));
			if (found && !serves(found, index))
				this.differences.push(
					`The index ${index.name!} is ${describeIndex(found)}, and is defined as ${describeIndex(index)}.`,
				);
			if (
				found ||
				!this.#canIndex(
					table,
					index.parts.map(part => part.column!),
				)
			)
				continue;
			known.push(index);
			missing.push(indexSql(index, this.#quoted(table), this.#dialect));
		}

		return missing;
	}

	/** A type that was given as SQL, and how the catalog will spell it. */
	async #givenType(where: string, sql: string): Promise<{sql: string; needs: []; spelt: string}> {
		const spelt = await this.#survey.spelling(sql);
		if (spelt === undefined)
			throw new UsageError(`${where} needs the type ${sql}, which this database lacks. Create it first.`);
		return {sql, needs: [], spelt};
	}

	#canIndex(table: Placed, names: string[]): boolean {
		const absent = names.find(name => this.#columns.get(table)?.has(name) === false);
		if (absent === undefined) return true;
		this.differences.push(`A key or index on ${table.name} (${names.join(', ')}) is missing, for want of ${absent}.`);
		return false;
	}

	#target({target}: ForeignKeyDefinition, tables: Placed[]): Placed | undefined {
		const catalog = this.#catalog;
		const name = typeof target === 'string' ? target : target.name;
		const schema = typeof target === 'string' ? undefined : schemaOf(target, catalog);
		const defined = tables.find(table =>
			schema === undefined
				? name === table.name || name === `${table.schema}.${table.name}`
				: name === table.name && schema === table.schema,
		);
		if (defined && (defined.existing || this.#columns.has(defined))) return defined;
		const existing = catalog.find(schema === undefined ? name : {schema, name});
		if (existing) return {definition: existing, schema: existing.schema, name: existing.name, existing};
		if (target instanceof Relation) return undefined;
		const known = [...tables, ...catalog.relations].map(table => table.name);
		throw new SchemaError(
			`A foreign key refers to "${name}", which is neither defined nor in the database.${didYouMean(name, known)}`,
		);
	}

	#foreignKey(table: Placed, key: ForeignKeyDefinition, tables: Placed[]): void {
		const columns = this.#names(table, key.columns);
		const title = `The foreign key of ${table.name} (${columns.join(', ')})`;
		const target = this.#target(key, tables);
		if (!target) {
			this.differences.push(`${title} is missing, for want of the table ${(key.target as Relation).name}.`);
			return;
		}

		const named = key.targetColumns ?? target.definition.primaryKey ?? target.existing?.primaryKey ?? [];
		if (named.length !== columns.length) {
			throw new SchemaError(`${title} needs as many columns of ${target.name}. Name them in targetColumns.`);
		}

		const targetColumns = this.#names(target, named);
		const known = [
			...this.#names(
				target,
				target.definition.columns.map(column => column.name),
			),
			...(target.existing?.columns.map(column => column.sqlName) ?? []),
		];
		for (const name of targetColumns) if (!known.includes(name)) throw noColumn(target.name, name, known);
		const rivals = table.existing?.facts.definition.foreignKeys.filter(other => sameSet(other.columns, columns)) ?? [];
		const same = rivals.some(
			other =>
				this.#quoted(other.target) === this.#quoted(target) &&
				other.columns.every((name, index) => targetColumns[columns.indexOf(name)] === other.targetColumns[index]),
		);
		if (same || !this.#canIndex(table, columns) || !this.#canIndex(target, targetColumns)) return;
		const [rival] = rivals;
		if (rival) {
			const [is, defined] = [rival.targetColumns.join(', '), targetColumns.join(', ')];
			this.differences.push(
				`${title} refers to ${rival.target.name} (${is}), and is defined with ${target.name} (${defined}).`,
			);
			return;
		}

		// On MySQL a name holds for the whole database, so a copy of a table leaves the naming to the server.
		const taken = key.name === undefined || (this.#dialect === 'mysql' && this.#constraintNames.has(key.name));
		if (!taken) this.#constraintNames.add(key.name);
		const constraint = taken ? '' : `CONSTRAINT ${quoteIdentifier(key.name, this.#dialect)} `;
		const action = key.onDelete ? ` ON DELETE ${key.onDelete.toUpperCase()}` : '';
		this.#links.push(
			`ALTER TABLE ${this.#quoted(table)} ADD ${constraint}FOREIGN KEY ${this.#list(columns)} REFERENCES ${this.#quoted(target)} ${this.#list(targetColumns)}${action}`,
		);
	}

	#names(table: Placed, names: readonly string[]): string[] {
		return names.map(name => sqlNameOf(table, name, this.#catalog));
	}

	#list(names: string[]): string {
		return `(${names.map(name => quoteIdentifier(name, this.#dialect)).join(', ')})`;
	}

	#quoted({schema, name}: {schema: string; name: string}): string {
		return `${quoteIdentifier(schema, this.#dialect)}.${quoteIdentifier(name, this.#dialect)}`;
	}
}
