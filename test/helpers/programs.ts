import path from 'node:path';

/** The compiled form of a file that `scripts/test-build.ts` lists as a program, to start or to import in a new process. */
export const built = (file: string): string => path.join(process.env.RELVAR_TEST_BUILD!, file.replace(/\.ts$/, '.js'));

/** Optimising PGlite's WebAssembly takes longer than a short program runs. */
export const nodeFlags = ['--liftoff-only'];
