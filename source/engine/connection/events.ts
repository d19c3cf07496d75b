/** One statement that was sent to the server. */
export interface QueryEvent {
	readonly dialect: 'postgres' | 'mysql';
	/** The host and port, or the socket's path. */
	readonly server: string;
	/** The SQL, with placeholders for its values. */
	readonly text: string;
	/** Present only under the option `logValues`, since values may be secret. */
	readonly values?: readonly unknown[];
	/** When it was sent, in milliseconds since the epoch. */
	readonly startTime: number;
	/** How long it took, in milliseconds. */
	readonly duration: number;
	/** The rows that it returned or changed. Absent if it failed. */
	readonly rowCount?: number;
	readonly error?: unknown;
}

/** A message from the server that is not an error: a PostgreSQL notice, or a MySQL warning or note. */
export interface Notice {
	readonly severity: string;
	readonly message: string;
	readonly code?: string;
	readonly detail?: string;
	readonly hint?: string;
}

export interface Listeners {
	/** Called after each statement. An error that it throws becomes a process warning. */
	readonly onQuery?: ((event: QueryEvent) => unknown) | undefined;
	/** Called with each PostgreSQL notice, and each MySQL warning. */
	readonly onNotice?: ((notice: Notice) => unknown) | undefined;
	/** Adds a statement's values to its event. They may be secret. */
	readonly logValues?: boolean | undefined;
}
