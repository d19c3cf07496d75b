import {existsSync} from 'node:fs';
import path from 'node:path';
import js from '@eslint/js';
import {defineConfig, globalIgnores} from 'eslint/config';
import imports from 'eslint-plugin-import-x';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** The folders of `source/`, top to bottom. A folder imports only from the rows above its own. */
const rows = [
	['errors'],
	['sql', 'types'],
	['catalog'],
	['record'],
	['engine'],
	['connection'],
	['query', 'plain-sql', 'write'],
	['session'],
	['postgres', 'mysql'],
	['migrate', 'generate'],
	['cli'],
];

const drivers = {postgres: ['pg', 'pg-[a-z-]+', 'pgpass', '@electric-sql/pglite'], mysql: ['mysql2']};

/** Finds the `.ts` file that a relative import names as `.js`. */
const sourceResolver = {
	interfaceVersion: 3,
	name: 'source',
	resolve(specifier, importer) {
		const file = path.resolve(importer, '..', specifier.replace(/\.js$/, '.ts'));
		return {found: specifier.startsWith('.') && existsSync(file), path: file};
	},
};

/** The rules for the files of a folder that lie `depth` levels below `source/`. */
function layer(folder, row, depth) {
	// A relation's `new` gives a record, so the catalog must name that type. The records themselves come from a maker.
	const exception = folder === 'catalog' ? 'record/value\\.js$' : '$';
	const closed = rows.slice(row).flatMap(folders => folders.filter(other => other !== folder));
	const wiring = folder === 'cli' ? '' : '|(open|index)\\.js$';
	const foreign = Object.entries(drivers).flatMap(([owner, names]) => (owner === folder ? [] : names));
	const patterns = [
		{regex: `^(${foreign.join('|')})(/|$)`, message: 'Only an engine imports its own driver.'},
		{
			regex: `^(\\.\\./){${depth}}(?!${exception})((${closed.join('|')})/${wiring})`,
			message: `source/${folder} imports only from the rows above its own.`,
		},
	];
	const typesOnly = {
		regex: `^\\.\\./${exception}`,
		allowTypeImports: true,
		message: 'The catalog may name only its types.',
	};
	return {
		files: [`source/${folder}/${'*/'.repeat(depth - 1)}*.ts`],
		rules: {
			'no-restricted-imports': ['error', {patterns: folder === 'catalog' ? [...patterns, typesOnly] : patterns}],
			'no-restricted-syntax': [
				'error',
				...patterns.map(({regex, message}) => ({
					selector: `ImportExpression[source.value=/${regex.replaceAll('/', '\\u002F')}/]`,
					message,
				})),
			],
		},
	};
}

export default defineConfig(
	globalIgnores(['dist', 'coverage', '.test-build', 'examples/*/schema.ts']),
	js.configs.recommended,
	{languageOptions: {globals: globals.node}},
	{
		files: ['test/**/*.ts', 'scripts/**/*.ts', 'examples/**/*.ts'],
		extends: [typescript.configs.recommended],
	},
	{
		files: ['source/**/*.ts'],
		extends: [typescript.configs.strictTypeChecked],
		languageOptions: {parserOptions: {projectService: true, tsconfigRootDir: import.meta.dirname}},
		plugins: {imports},
		settings: {
			'import-x/resolver-next': [sourceResolver],
			'import-x/extensions': ['.ts'],
			'import-x/parsers': {'@typescript-eslint/parser': ['.ts']},
		},
		rules: {
			'imports/no-cycle': ['error', {ignoreExternal: true}],
			// `import {type A}` still loads its module, and could close a circle that the rule above does not see.
			'@typescript-eslint/no-import-type-side-effects': 'error',
			'@typescript-eslint/explicit-module-boundary-types': 'error',
			'@typescript-eslint/restrict-template-expressions': ['error', {allowNumber: true}],
			'@typescript-eslint/no-confusing-void-expression': [
				'error',
				{ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true},
			],
			// An engine gets its own connections back through the common interface, and the drivers' typings are structural.
			'@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
			// A parameter that only types a result, as in `Value<T>` or `query<Row>()`, is how a caller names what it reads.
			'@typescript-eslint/no-unnecessary-type-parameters': 'off',
			'@typescript-eslint/no-unnecessary-condition': ['error', {allowConstantLoopConditions: true}],
			// A method reads `arguments` to refuse those that its signature has no place for.
			'prefer-rest-params': 'off',
			// Rows and columns are parallel arrays, and `noUncheckedIndexedAccess` cannot see that an index is in both.
			'@typescript-eslint/no-non-null-assertion': 'off',
		},
	},
	rows.flatMap((folders, row) => folders.flatMap(folder => [1, 2, 3].map(depth => layer(folder, row, depth)))),
);
