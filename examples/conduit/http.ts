import type {IncomingMessage} from 'node:http';
import {NotFoundError, UniqueViolationError, ValueError} from 'relvar';
import {memberOf} from './auth.js';

export class HttpError extends Error {
	constructor(
		readonly status: number,
		message: string,
	) {
		super(message);
	}
}

/** One request, as a route sees it. */
export class Call {
	readonly viewer: number | undefined;

	constructor(
		authorization: string | undefined,
		readonly query: URLSearchParams,
		readonly json: unknown,
	) {
		this.viewer = memberOf(authorization?.replace(/^(?:Token|Bearer) /, '') ?? '');
	}

	get me(): number {
		if (this.viewer === undefined) throw new HttpError(401, 'this needs a token');
		return this.viewer;
	}

	/** The texts of these names in the body's object `key`. Nothing else of the body gets through. */
	texts<Needed extends string = never, Optional extends string = never>(
		key: string,
		needed: Needed[],
		optional: Optional[] = [],
	) {
		const entries = [...needed, ...optional].map((name, at) => {
			const value = this.#field(key, name);
			if (typeof value === 'string' ? value !== '' || at >= needed.length : at >= needed.length && value === undefined)
				return [name, value];
			throw new HttpError(422, `${name} must be text`);
		});
		return Object.fromEntries(entries) as Record<Needed, string> & Partial<Record<Optional, string>>;
	}

	list(key: string, name: string): string[] | undefined {
		const value = this.#field(key, name);
		if (value === undefined || (Array.isArray(value) && value.every(item => typeof item === 'string'))) return value;
		throw new HttpError(422, `${name} must be a list of texts`);
	}

	count(name: string, fallback: number): number {
		const text = this.query.get(name) ?? String(fallback);
		if (/^\d{1,9}$/.test(text)) return Number(text);
		throw new HttpError(422, `${name} must be a whole number`);
	}

	#field(key: string, name: string): unknown {
		return (this.json as Partial<Record<string, Record<string, unknown>>> | null)?.[key]?.[name] ?? undefined;
	}
}

/** By method and path. A route gets the parts of the path that stand for a `*`. */
export type Routes = Record<string, (call: Call, ...parts: [string, string]) => Promise<unknown>>;

async function bodyOf(request: IncomingMessage): Promise<unknown> {
	let text = '';
	for await (const chunk of request.setEncoding('utf8'))
		if ((text += chunk).length > 1e6) throw new HttpError(413, 'the body is too large');
	return JSON.parse(text || '{}');
}

function failure(error: unknown): [status: number, message: string] {
	if (error instanceof HttpError) return [error.status, error.message];
	if (error instanceof NotFoundError) return [404, 'not found'];
	if (error instanceof UniqueViolationError) return [422, `${error.column ?? 'that'} is taken`];
	if (error instanceof ValueError || error instanceof SyntaxError || error instanceof URIError)
		return [422, error.message];
	console.error(error);
	return [500, 'the server failed'];
}

export async function answer(routes: Routes, request: IncomingMessage): Promise<[status: number, body: unknown]> {
	try {
		const url = new URL(request.url!, 'http://localhost');
		for (const [pattern, route] of Object.entries(routes)) {
			const match = new RegExp(`^${pattern.replace(' ', ' /api').replaceAll('*', '([^/]+)')}/?$`).exec(
				`${request.method} ${url.pathname}`,
			);
			if (!match) continue;
			const call = new Call(request.headers.authorization, url.searchParams, await bodyOf(request));
			return [200, (await route(call, ...(match.slice(1).map(decodeURIComponent) as [string, string]))) ?? {}];
		}

		throw new HttpError(404, 'no such route');
	} catch (error) {
		const [status, message] = failure(error);
		return [status, {errors: {body: [message]}}];
	}
}
