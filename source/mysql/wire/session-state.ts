// What relvar has done to one MySQL session for an earlier statement, and the SQL that takes it to what the next one needs.
import {quoteIdentifier} from '../../sql/internal.js';
import type {Remedy} from './retry-settings.js';

export interface SessionState {
	/** The database that the session is in when it serves no tenant. */
	readonly home: string | null;
	/** The tenant's database that it is in. It is `null` after a tenant's own USE. */
	readonly tenant: string | null | undefined;
	/** The variable that an earlier statement needed changed. */
	readonly remedied: string | undefined;
}

export interface Step {
	readonly text: string;
	/** The state once it has run. */
	readonly next: SessionState;
}

export const useStatement = (database: string): string => `USE ${quoteIdentifier(database, 'mysql')}`;

/** The session stays as it is until a statement needs it otherwise, so a tenant's calls in a row cost one USE. */
export function prelude(current: SessionState, tenant: SessionState['tenant'], remedy?: Remedy): Step[] {
	const steps: Step[] = [];
	let state = current;
	const add = (text: string, changes: Partial<SessionState>): unknown =>
		steps.push({text, next: (state = {...state, ...changes})});
	if (state.remedied) add(`SET ${state.remedied} = @relvar_saved, @relvar_saved = NULL`, {remedied: undefined});
	// No statement takes a session back to having no database, but in this one no bare name finds a table of the program's.
	if (tenant !== state.tenant) add(useStatement(tenant ?? state.home ?? 'information_schema'), {tenant});
	if (remedy)
		add(`SET @relvar_saved = @@${remedy.variable}, ${remedy.variable} = ${remedy.value}`, {remedied: remedy.variable});
	return steps;
}
