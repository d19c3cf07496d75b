import {randomBytes} from 'node:crypto';
import path from 'node:path';
import {handOver, writeServerFile} from './system/account.js';
import {type Folder, temporaryFolder} from './system/folders.js';
import {retryingTakenPorts} from './system/ports.js';

export type Server = {
	/** Names the superuser, its password and a database that exists. */
	url: string;
	port: number;
	/** Holds the data, the Unix socket and `server.log`. */
	directory: string;
	/** The path of the Unix socket itself. */
	socket: string;
	/** Ends the server for good and removes its folder. */
	stop(): Promise<void>;
	/** Crashes the server with SIGKILL. What it has acknowledged is there after `start()`. */
	kill(): Promise<void>;
	/** Starts a killed server again, on the same data and port. */
	start(): Promise<void>;
};

export type Settings = Record<string, string | number | boolean>;

export type ServerOptions = {
	/** Server settings by their own names, which win over the defaults. */
	settings?: Settings;
	/** Files for the server to own, such as keys. A setting whose value is one of these names gets the file's path. */
	files?: Record<string, string | Buffer>;
};

export const newPassword = (): string => `secret-${randomBytes(9).toString('hex')}`;

/** Writes the files into the server's folder, and gives the settings with their paths filled in. */
export function applyFiles(directory: string, {settings = {}, files = {}}: ServerOptions): Settings {
	const paths = new Map(
		Object.entries(files).map(([name, content]) => [name, writeServerFile(path.join(directory, name), content)]),
	);
	return Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, paths.get(String(value)) ?? value]));
}

/** Starts a server in a new folder of the servers' account, and removes the folder if that fails. */
export function inNewFolder<T>(name: string, start: (folder: Folder) => Promise<T>): Promise<T> {
	return retryingTakenPorts(async () => {
		const folder = temporaryFolder(name);
		try {
			handOver(folder.path);
			return await start(folder);
		} catch (error) {
			await folder.remove();
			throw error;
		}
	});
}
