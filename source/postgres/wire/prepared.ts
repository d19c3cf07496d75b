import {randomBytes} from 'node:crypto';
import type pg from 'pg';
import {LruCache} from '../../connection/index.js';
import type {Statement} from '../../engine/index.js';
import type {Wire} from '../protocol/round-trip.js';

const capacity = 256;
const byClient = new WeakMap<object, PreparedStatements>();

interface Entry {
	readonly name: string;
	readonly generation: number;
	/** The columns that its result was found to have the types of. The server refuses to run it with any others. */
	reads?: Statement['reads'];
}

/** The named statements of one client. The least recently used is closed when there are too many. */
export class PreparedStatements {
	/** Random, so that names differ between the clients that a pooler sends to one server process. */
	readonly #prefix = `relvar_${randomBytes(6).toString('hex')}_`;
	readonly #obsolete: string[] = [];
	readonly #entries = new LruCache<Entry>(capacity, ({name}) => this.#obsolete.push(name));
	#count = 0;

	private constructor(client: pg.Client) {
		// This hears the caller's own use of a borrowed client too.
		client.connection.on('commandComplete', ({text}: {text: string}) => {
			if (text === 'DISCARD ALL' || text.startsWith('DEALLOCATE')) this.clear();
		});
	}

	/** They belong to the client, so that a caller's pool stays within the bound however often it is opened. */
	static of(client: pg.Client): PreparedStatements {
		if (!byClient.has(client)) byClient.set(client, new PreparedStatements(client));
		return byClient.get(client)!;
	}

	/** What is known of a statement that can run without being parsed again. */
	find(text: string, generation: number): Entry | undefined {
		const known = this.#entries.get(text);
		return known?.generation === generation ? known : undefined;
	}

	/** The name of a statement, which is sent to be parsed first if it is new or older than the schema. */
	use(wire: Wire, text: string, generation: number, types?: readonly number[]): string {
		const known = this.find(text, generation);
		if (known) return known.name;
		const name = this.#prefix + String(++this.#count);
		this.#entries.delete(text);
		this.#entries.set(text, {name, generation});
		wire.parse({name, text, types});
		return name;
	}

	/** Comes first in an exchange, since the server would skip it after an error. */
	closeObsolete(wire: Wire): void {
		while (this.#obsolete.length > 0) wire.close({type: 'S', name: this.#obsolete.pop()!});
	}

	forget(text: string): void {
		this.#entries.delete(text);
	}

	clear(): void {
		this.#entries.clear();
	}
}
