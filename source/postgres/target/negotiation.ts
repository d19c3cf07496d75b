import {readFailure} from '../../connection/index.js';
import type {Route} from './route.js';

type Transport = Route['transports'][number];

/** A pool cannot be told how to make one particular client, so a fallback holds for a moment, then lapses. */
const fallbackMs = 1000;

const offersNoTls = (error: unknown): boolean => readFailure(error).message.includes('does not support SSL');

/** 28000 is a refusal by pg_hba.conf, and 08P01 is PgBouncer's. */
const isRefusal = (error: unknown): boolean => ['28000', '08P01'].includes(readFailure(error).code ?? '');

const isTlsFailure = (error: unknown): boolean => /^ERR_SSL|^EPROTO$|^ECONNRESET$/.test(readFailure(error).code ?? '');

/** The fallback of `sslmode=prefer` and `allow`: what the server refuses one way is tried the other way. */
export class Negotiation {
	readonly #transports: Transport[];
	readonly #failures = new WeakMap<object, Transport>();
	#fallbackUntil = 0;

	constructor(transports: Transport[]) {
		this.#transports = transports;
	}

	/** The transport for a client that is made now. */
	get transport(): Transport {
		return this.#transports[performance.now() < this.#fallbackUntil ? 1 : 0]!;
	}

	noteFailure(error: Error, transport: Transport): void {
		this.#failures.set(error, transport);
	}

	/** Goes on from a failed attempt, by calling `attempt` again if that can help. */
	async recover<Result>(error: Error, attempt: () => Promise<Result>): Promise<Result> {
		const failed = this.#failures.get(error);
		const mayHelp = isRefusal(error) || (failed !== false && (offersNoTls(error) || isTlsFailure(error)));
		if (failed === undefined || this.#transports.length === 1 || !mayHelp) throw error;
		this.#fallbackUntil = failed === this.#transports[0] ? performance.now() + fallbackMs : 0;
		try {
			return await attempt();
		} catch (second) {
			// An attempt that waited in the pool's queue may have gone the same way as the first.
			if (this.#failures.get(second as Error) === failed) return this.recover(second as Error, attempt);
			this.#fallbackUntil = 0;
			throw !offersNoTls(error) && (offersNoTls(second) || isRefusal(second)) ? error : second;
		}
	}
}
