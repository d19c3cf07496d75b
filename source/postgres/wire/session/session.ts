import {type Connection, type Statement, type TransactionMode, isControl, isSimple} from '../../../engine/index.js';
import type {SearchPath} from '../../catalog/search-path.js';
import {TenantNames} from '../../catalog/tenant-names.js';
import type {Channel} from '../../protocol/channel.js';
import {type Settings, pairsOf, settingLocally, settingsWith} from './settings.js';
import {type SessionState, type Step, type Wanted, idle, prelude} from './state.js';

const ownPath = {of: undefined};

export const namesOf = ({catalog, tenant}: Connection): TenantNames | undefined =>
	tenant === undefined ? undefined : TenantNames.of(catalog!, tenant);

/** The one owner of a connection's `SessionState`. */
export class PostgresSession {
	/** Whether it is the program's too, or a pooler's. relvar's settings are then made anew for each transaction. */
	isShared = false;
	/** Whether it has the server's own search path in place of the database's, as for a migration. */
	usesServerPath = false;
	/** Whether it may have a `statement_timeout`. */
	hasTimeout = false;
	/** Whether the latest transaction was read-only by request, which says nothing of the server. */
	askedReadOnly = false;
	readonly #channel: Channel;
	readonly #path: SearchPath;
	#state: SessionState = idle;

	constructor(channel: Channel, path: SearchPath) {
		this.#channel = channel;
		this.#path = path;
	}

	get inTransaction(): boolean {
		return this.#channel.status !== 'I' || this.#state.pendingBegin !== undefined;
	}

	/** Whether the latest flight ran under a tenant's path. */
	get hasTenantPath(): boolean {
		return typeof this.#state.path === 'string';
	}

	get settings(): Settings {
		return settingsWith(this.usesServerPath ? this.#path.home : this.#path.names);
	}

	/** Holds BEGIN back for the first flight, where the server skips all that follows if it fails. */
	begin({isolation, readOnly, settings}: TransactionMode): void {
		const level = isolation ? ` ISOLATION LEVEL ${isolation.toUpperCase()}` : '';
		const access = readOnly === undefined ? '' : readOnly ? ' READ ONLY' : ' READ WRITE';
		this.askedReadOnly = readOnly === true;
		const begin = {text: `BEGIN${level}${access}`, values: [], once: true};
		this.#state = {...idle, pendingBegin: {begin, settings: settings && settingLocally(this.pairsOf(settings))}};
	}

	/** Says whether there was a BEGIN that the server has not seen, so that no ROLLBACK is needed. */
	dropPendingBegin(): boolean {
		if (!this.#state.pendingBegin) return false;
		this.#state = idle;
		return true;
	}

	pairsOf(settings: NonNullable<TransactionMode['settings']>): ReturnType<typeof pairsOf> {
		this.hasTimeout ||= 'statement_timeout' in settings;
		this.askedReadOnly ||= 'transaction_read_only' in settings;
		return pairsOf(settings);
	}

	/** The steps that must go before a statement. The caller sends them at once, since they now count as taken. */
	stepsFor(statement: Statement, caller: Connection): Step[] {
		const isIdle = this.#channel.status === 'I';
		const names = namesOf(caller);
		const isAlone = isSimple(statement);
		const check = names && !isControl(statement) ? names.checked(statement).check : undefined;
		// Outside a transaction a simple query has its path on the session. So has a procedure, which a step would keep from committing.
		const hasSessionPath = isAlone || (statement.mayCommit === true && !this.isShared);
		if (hasSessionPath && !this.inTransaction && !check) return [];
		const form = isAlone && this.inTransaction ? 'commands' : 'forTransaction';
		const settings = this.isShared ? this.settings[form] : undefined;
		const {steps, next} = prelude(this.#state, {isIdle, settings, path: pathFor(statement, names)});
		this.#state = next;
		if (check) steps.push({purpose: 'path', statement: {text: check, values: []}});
		return steps;
	}

	/** After SQL that may have set a search path, or taken one back. Unless a tenant's was laid over it, that is the program's choice. */
	forgetPath(): void {
		if (this.#state.pathsUsed.some(path => path !== undefined)) this.#state = {...this.#state, path: null};
	}
}

function pathFor(statement: Statement, names: TenantNames | undefined): Wanted['path'] {
	if (statement.kind === 'commit') return 'for commit';
	return isControl(statement) ? 'any' : names ? {of: names.path} : ownPath;
}
