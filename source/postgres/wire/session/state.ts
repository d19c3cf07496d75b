// What relvar has done to one PostgreSQL session, and the statements that take it to what the next one needs.
import type {Statement} from '../../../engine/index.js';
import {setConfig} from '../../catalog/search-path.js';
import type {Guard} from '../type-guard.js';

/** A tenant's search path, or `undefined` for the session's own. */
type Path = string | undefined;

export interface SessionState {
	/** A BEGIN that waits for the first statement, and the transaction's own settings. */
	readonly pendingBegin?: {readonly begin: Statement; readonly settings: Statement | undefined} | undefined;
	/** The path that the open transaction has. It is `null` after a script or a ROLLBACK TO, which may have changed it. */
	readonly path: Path | null;
	/** All those under which it has run statements. */
	readonly pathsUsed: readonly Path[];
}

/** Something that goes ahead of a statement in its flight. Each gets one answer, so the answers show which has failed. */
export type Step =
	| {readonly purpose: 'begin' | 'settings' | 'path' | 'savepoint' | 'release'; readonly statement: Statement}
	| {readonly purpose: 'guard'; readonly guard: Guard};

export interface Wanted {
	/** Whether the server has no transaction open, so that the flight starts one, with BEGIN or without. */
	readonly isIdle: boolean;
	/** Given for a session that is not relvar's alone, where the settings for exact values must end with each transaction. */
	readonly settings: readonly Statement[] | undefined;
	/** `'any'` is for the statements of savepoints, which must also run in an aborted transaction. */
	readonly path: {readonly of: Path} | 'any' | 'for commit';
}

export const idle: SessionState = {path: undefined, pathsUsed: []};

const once = (text: string, ...values: string[]): Statement => ({text, values, once: true});

const [present, left] = [
	"pg_catalog.current_setting('search_path')",
	"NULLIF(pg_catalog.current_setting('relvar.left', true), '')",
];

// The server keeps the path that was left, so that a rollback to a savepoint cannot part the two. It is never empty.
const entering = `SELECT ${setConfig('relvar.left', `COALESCE(${left}, ' ' || ${present})`)}, ${setConfig('search_path', '$1')}`;
const leaving = `SELECT ${setConfig('search_path', `COALESCE(pg_catalog.ltrim(${left}), ${present})`)}, ${setConfig('relvar.left', "''")}`;

const movingTo = (path: Path): Step => ({
	purpose: 'path',
	statement: path === undefined ? once(leaving) : once(entering, path),
});

/** Runs the deferred triggers of the first schema on the path now. At COMMIT they would have whatever path came last. */
const deferredTriggers: Step = {
	purpose: 'path',
	statement: once(`DO $$ DECLARE names text := (
		SELECT pg_catalog.string_agg(DISTINCT pg_catalog.format('%I.%I', n.nspname, k.conname), ', ')
		FROM pg_catalog.pg_constraint k JOIN pg_catalog.pg_namespace n ON n.oid = k.connamespace
		WHERE k.contype = 't' AND k.condeferrable AND n.nspname = pg_catalog.current_schema());
	BEGIN IF names IS NOT NULL THEN EXECUTE 'SET CONSTRAINTS ' || names || ' IMMEDIATE'; END IF; END $$`),
};

/** The steps that must go before a statement, and the state after them. */
export function prelude(current: SessionState, wanted: Wanted): {steps: Step[]; next: SessionState} {
	const {pendingBegin} = current;
	const steps: Step[] = [];
	if (pendingBegin) steps.push({purpose: 'begin', statement: pendingBegin.begin});
	if (wanted.isIdle) for (const statement of wanted.settings ?? []) steps.push({purpose: 'settings', statement});
	if (pendingBegin?.settings) steps.push({purpose: 'settings', statement: pendingBegin.settings});

	let {path, pathsUsed} = wanted.isIdle ? idle : current;
	if (wanted.path === 'any') return {steps, next: {path, pathsUsed}};
	const isMixed = wanted.path === 'for commit' && pathsUsed.length > 1;
	for (const tenant of isMixed ? pathsUsed : [])
		if (tenant !== undefined) steps.push(movingTo((path = tenant)), deferredTriggers);
	const target = wanted.path === 'for commit' ? (isMixed ? undefined : pathsUsed[0]) : wanted.path.of;
	if (target !== path) steps.push(movingTo(target));
	if (!pathsUsed.includes(target)) pathsUsed = [...pathsUsed, target];
	return {steps, next: {path: target, pathsUsed}};
}

/** With `contained`, a guard that fails does not abort the transaction, since it has a savepoint. */
export function guardSteps(guards: readonly Guard[], contained: boolean): Step[] {
	const steps = guards.map((guard): Step => ({purpose: 'guard', guard}));
	if (!contained) return steps;
	return [
		{purpose: 'savepoint', statement: once('SAVEPOINT relvar_guard')},
		...steps,
		{purpose: 'release', statement: once('RELEASE SAVEPOINT relvar_guard')},
	];
}

export const undoingGuard = 'ROLLBACK TO SAVEPOINT relvar_guard; RELEASE SAVEPOINT relvar_guard';
