import {warn} from '../../engine/index.js';
import {MigrationError} from '../../errors/index.js';
import {checksumOf} from './decode.js';
import {dbmate} from './layouts/dbmate.js';
import {diesel} from './layouts/diesel.js';
import {drizzle} from './layouts/drizzle.js';
import {flat} from './layouts/flat.js';
import {flyway} from './layouts/flyway.js';
import {golangMigrate} from './layouts/golang-migrate.js';
import {goose} from './layouts/goose.js';
import {type Forward, type Layout, type Listed, faultAt} from './layouts/layout.js';
import {prisma} from './layouts/prisma.js';
import {type Migrations, type Tree, isSql, treeFor} from './tree.js';

/** The first that knows a folder reads it. */
const layouts = [goose, dbmate, drizzle, flyway, golangMigrate, flat, prisma, diesel];

export interface MigrationFile extends Listed {
	readonly text: string;
	readonly checksum: string;
	/** It throws where the file cannot be applied. */
	forward(): Forward;
}

/** The migrations of a folder, in the order in which they apply. */
export interface Folder {
	readonly layout: Layout;
	readonly tree: Tree;
	readonly files: readonly MigrationFile[];
}

/** SQL in a subfolder, or a numbered program, where the folder has nothing that relvar would apply. */
function checkEmpty({paths}: Tree): void {
	const file = paths.find(
		name =>
			isSql(name) ||
			/^(?:m|V)?\d[^/]*(?:\/[^/]*)?\.(?:[cm]?[jt]s|rb|py|go|php|java|exs|xml|ya?ml|p(?:g)?sql|mysql|ddl)$/i.test(name),
	);
	if (file === undefined) return;
	const tools = layouts
		.filter(layout => layout !== flat)
		.map(({tool}) => tool)
		.join(', ');
	throw new MigrationError(
		`${file}:1: It would never be applied. relvar applies the .sql files at the top of a folder, or a folder of ${tools}.`,
		{file, line: 1},
	);
}

/** A folder with files at its top is flat. Its subfolders may be an archive, but may also be meant to be applied. */
function warnOfSubfolders(tree: Tree, listed: readonly Listed[]): void {
	const passed = tree.paths.filter(
		name =>
			/^[^/]+\/(?:migration|up)\.sql$|\/(?:V\d[\d._]*|R)__[^/]*\.sql$/.test(name) &&
			!listed.some(own => own.name === name),
	);
	if (passed.length > 0)
		warn(`${passed[0]!} is not applied, nor are any others in subfolders, since the folder has SQL files at its top.`);
}

export function readFolder(given: Migrations): Folder {
	const tree = treeFor(given);
	for (const layout of layouts) {
		const listed = layout.list(tree);
		if (!listed) continue;
		warnOfSubfolders(tree, listed);
		const files = listed.map((own): MigrationFile => {
			const file = {name: own.name, text: tree.text(own.name)};
			const forward = (): Forward => {
				if (own.fault) throw faultAt(file, 0, own.fault);
				return layout.forward?.(file, tree) ?? {sql: file.text};
			};

			return {...own, ...file, checksum: checksumOf(file.text), forward};
		});
		return {layout, tree, files};
	}

	checkEmpty(tree);
	return {layout: flat, tree, files: []};
}
