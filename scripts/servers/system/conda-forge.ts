import path from 'node:path';
import {findProgram, run} from './command.js';
import {UnavailableError} from './debian.js';
import {cached} from './folders.js';

/** The folder of the programs of conda-forge's packages, such as `postgresql=18`, which micromamba installs once. */
export async function condaPrograms(...packages: string[]): Promise<string> {
	const name = `conda-${packages.join('-').replaceAll(/[^\w.]/g, '-')}-${process.arch}`;
	const prefix = await cached(name, async (staging, target) => {
		const micromamba = findProgram('micromamba');
		if (!micromamba) throw new Error('micromamba is not on PATH');
		console.error(`Installing ${packages.join(', ')} from conda-forge, once.`);
		const channel = ['--override-channels', '--channel', 'conda-forge'];
		const place = ['--prefix', path.join(staging, 'prefix'), '--relocate-prefix', path.join(target, 'prefix')];
		await run(micromamba, ['create', '--yes', '--quiet', ...channel, ...place, ...packages]);
	}).catch((cause: Error) => {
		throw new UnavailableError(`Cannot install ${packages.join(', ')} from conda-forge: ${cause.message}`, {cause});
	});
	return path.join(prefix, 'prefix/bin');
}

/** For `catch`: gives `undefined` for a program that cannot be had, so that another source is tried. */
export function ifAvailable(error: unknown): undefined {
	if (!(error instanceof UnavailableError)) throw error;
}
