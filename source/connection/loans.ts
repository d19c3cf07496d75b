/** Tells whether the program has had a connection of a driver's pool, and so may have changed its session. */
export class Loans<Client extends object> {
	/** How often each has come back to the pool since relvar last took it, less relvar's own once. */
	readonly #returns = new WeakMap<Client, number>();

	returned(client: Client): void {
		this.#returns.set(client, (this.#returns.get(client) ?? 0) + 1);
	}

	/** To be asked once each time that relvar takes a connection. */
	wasLent(client: Client): boolean {
		const returns = this.#returns.get(client) ?? 0;
		this.#returns.set(client, -1);
		return returns > 0;
	}
}
