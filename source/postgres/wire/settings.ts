/** The session settings under which the server's text is exact, and means one thing. */
const settings = {
	DateStyle: 'ISO',
	IntervalStyle: 'postgres',
	TimeZone: 'UTC',
	extra_float_digits: '3',
	bytea_output: 'hex',
	standard_conforming_strings: 'on',
	array_nulls: 'on',
	client_encoding: 'UTF8',
};

/** A query that makes the settings, for the session or for the transaction that it runs in. */
export function settingsQuery(local: boolean): string {
	const calls = Object.entries(settings).map(
		([name, value]) => `pg_catalog.set_config('${name}', '${value}', ${String(local)})`,
	);
	return `SELECT ${calls.join(', ')}`;
}

/** The same as commands, which unlike a query do not fix the snapshot of the transaction that they open. */
export const localSettings = Object.entries(settings)
	.map(([name, value]) => `SET LOCAL ${name} = '${value}'`)
	.join('; ');
