import {mkdir, readdir, readFile, rename, writeFile} from 'node:fs/promises';
import path from 'node:path';
import {run} from './command.js';
import {type Archive, download, libraryFolders, type Programs, programsIn, unpack} from './debian.js';

/** The mirror that this system has its own release from. */
async function debianMirror(): Promise<string> {
	const release = await readFile('/etc/os-release', 'utf8');
	const codename = /^ID=debian$/m.test(release) && /^VERSION_CODENAME=(\w+)/m.exec(release)?.[1];
	const targets = await run('apt-get', ['indextargets', '--no-release-info', '--format', '$(RELEASE) $(REPO_URI)']);
	const suites = [codename, 'stable', 'testing', 'unstable', 'sid'];
	const sources = targets.split('\n').map(line => line.split(' '));
	const mirror = suites.map(suite => sources.find(([own]) => own === suite)?.[1]).find(Boolean);
	if (!codename || !mirror) {
		throw new Error('this system has no Debian archive among its sources');
	}

	return mirror;
}

/** With a state of its own, apt takes nothing for installed, and so downloads everything down to the C library. */
async function downloadUnstable(packages: string[], cwd: string): Promise<void> {
	const at = (name: string) => path.join(cwd, name);
	await mkdir(at('lists/partial'), {recursive: true});
	await mkdir(at('parts'));
	await writeFile(at('status'), '');
	const keyring = '/usr/share/keyrings/debian-archive-keyring.gpg';
	await writeFile(at('sources.list'), `deb [signed-by=${keyring}] ${await debianMirror()} sid main\n`);
	const options = Object.entries({
		'Dir::Etc::sourcelist': at('sources.list'),
		'Dir::Etc::sourceparts': at('parts'),
		'Dir::Etc::preferences': at('status'),
		'Dir::Etc::preferencesparts': at('parts'),
		'Dir::State::lists': at('lists'),
		'Dir::State::status': at('status'),
		'Dir::Cache': cwd,
		'APT::Default-Release': '',
	}).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
	await run('apt-get', [...options, 'update']);
	await download(packages, cwd, options);
}

/**
 * The programs need a newer C library than the system's. So a script takes each one's place, and runs it under the
 * loader that came with it. That also serves a script of the package that calls them by their paths.
 */
async function wrapPrograms(root: string): Promise<void> {
	const folders = libraryFolders(root);
	const listed = await Promise.all(folders.map(async folder => (await readdir(folder)).map(n => path.join(folder, n))));
	const loader = listed.flat().find(file => /-linux-[^/]*\/ld-linux[^/]*\.so/.test(file))!;
	const inRoot = (file: string) => `$root/${path.relative(root, file)}`;
	for (const folder of ['usr/bin', 'usr/sbin'].map(name => path.join(root, name))) {
		for (const entry of await readdir(folder, {withFileTypes: true})) {
			const file = path.join(folder, entry.name);
			const isOurs = entry.isFile() && /^(?:my|maria|resolveip)/.test(entry.name);
			if (!isOurs || (await readFile(file)).toString('latin1', 1, 4) !== 'ELF') continue;
			await rename(file, `${file}.elf`);
			const command = `exec "${inRoot(loader)}" --library-path "${folders.map(inRoot).join(':')}" "${inRoot(file)}.elf" "$@"`;
			await writeFile(file, `#!/bin/sh\nroot="\${0%/*}/../.."\n${command}\n`, {mode: 0o755});
		}
	}
}

const unstable: Archive = {name: "Debian's unstable suite", download: downloadUnstable, finish: wrapPrograms};

/** Programs of MySQL or MariaDB that only Debian's unstable suite has. They run on any Debian, and change nothing of it. */
export async function obtainUnstable(packages: string[], wanted: string): Promise<Programs> {
	const programs = programsIn(await unpack(packages, unstable, wanted));
	// Beside them lie that suite's shell tools, which do not run here.
	return {...programs, env: programsIn().env};
}
