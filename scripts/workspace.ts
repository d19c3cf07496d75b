import {copyFile, mkdir, mkdtemp, readdir, rm, symlink, writeFile} from 'node:fs/promises';
import {tmpdir} from 'node:os';
import {dirname, join} from 'node:path';
import {fileURLToPath} from 'node:url';
import ts from 'typescript';

const root = fileURLToPath(new URL('..', import.meta.url));

export const strictOptions = {
	strict: true,
	exactOptionalPropertyTypes: true,
	verbatimModuleSyntax: true,
	module: 'nodenext',
	target: 'es2022',
	types: [],
	skipLibCheck: true,
	noEmit: true,
};

/** The declarations of Node, the language and the packages, which take longer to parse than a program to check. */
const parsed = new Map<string, ts.SourceFile | undefined>();

function programOf(files: string[], options: ts.CompilerOptions, directory: string): ts.Program {
	const host = ts.createCompilerHost(options);
	const parse = host.getSourceFile;
	host.getCurrentDirectory = () => directory;
	host.getSourceFile = (name, ...rest) => {
		if (!name.includes('/node_modules/')) return parse(name, ...rest);
		if (!parsed.has(name)) parsed.set(name, parse(name, ...rest));
		return parsed.get(name);
	};

	return ts.createProgram(files, options, host);
}

/** A folder outside the checkout in which a program can import `relvar`, built from the source as it is now. */
export interface Workspace {
	directory: string;
	write(name: string, text: string): Promise<void>;
	/** What the compiler prints for these files under `strict`, which is nothing if they compile. */
	check(files: string[], options?: object): Promise<string>;
	remove(): Promise<void>;
}

export async function createWorkspace(): Promise<Workspace> {
	const directory = await mkdtemp(join(tmpdir(), 'relvar-workspace-'));
	const installed = join(directory, 'node_modules/relvar');
	await mkdir(installed, {recursive: true});
	await copyFile(join(root, 'package.json'), join(installed, 'package.json'));
	for (const name of await readdir(join(root, 'node_modules'))) {
		if (!name.startsWith('.')) await symlink(join(root, 'node_modules', name), join(directory, 'node_modules', name));
	}

	const project = ts.parseJsonConfigFileContent(
		ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile).config,
		ts.sys,
		root,
	);
	programOf(project.fileNames, {...project.options, noCheck: true, outDir: join(installed, 'dist')}, root).emit();
	const write = async (name: string, text: string) => {
		await mkdir(dirname(join(directory, name)), {recursive: true});
		await writeFile(join(directory, name), text);
	};

	await write('package.json', '{"type": "module"}');
	return {
		directory,
		write,
		async check(files, options) {
			const settings = ts.convertCompilerOptionsFromJson({...strictOptions, ...options}, directory);
			const program = programOf(
				files.map(file => join(directory, file)),
				settings.options,
				directory,
			);
			const format = {getCanonicalFileName: String, getCurrentDirectory: () => directory, getNewLine: () => '\n'};
			return ts.formatDiagnostics([...settings.errors, ...ts.getPreEmitDiagnostics(program)], format).trim();
		},
		remove: () => rm(directory, {recursive: true, force: true}),
	};
}
