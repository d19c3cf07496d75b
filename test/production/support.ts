import test from 'ava';

/** Starts a server before the tests of a file, and stops it after them. */
export function serverForFile<T extends {stop(): Promise<void>}>(start: () => Promise<T>): () => T {
	let server: T | undefined;
	test.serial.before(async () => {
		server = await start();
	});
	test.after.always(async () => server?.stop());
	return () => server!;
}
