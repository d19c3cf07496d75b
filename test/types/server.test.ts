// Needs: postgres
// Process: own
import assert from 'node:assert/strict';
import test from 'ava';
import fc from 'fast-check';
import pg from 'pg';
import {withPostgres} from '../../scripts/servers/index.js';
import {numericCodec} from '../../source/types/index.js';
import {serverUrl, scratchDatabase, type ScratchDatabase} from '../helpers/servers.js';
import {randomType} from './arbitraries.js';
import {outcome, seed} from './helpers.js';

let database: ScratchDatabase;
let client: pg.Client;

const shown = await withPostgres(serverUrl('postgres'), other => other.query('SHOW server_version_num'));
const version = Number(shown.rows[0].server_version_num) / 10_000;

async function select(text: string, values: unknown[] = []): Promise<string[]> {
	const {rows} = await client.query<string[]>({text: `SELECT ${text}`, values, rowMode: 'array'});
	return rows[0]!;
}

test.before(async () => {
	database = await scratchDatabase('postgres');
	client = new pg.Client({
		connectionString: database.url,
		types: {getTypeParser: () => (text: string) => text},
	} as pg.ClientConfig);
	await client.connect();
	await client.query('CREATE EXTENSION hstore; SET extra_float_digits = 3');
});

test.after.always(async () => {
	await client.end();
	await database.drop();
});

const settings = fc
	.tuple(
		fc.constantFrom('UTC', 'America/New_York', 'Asia/Kathmandu', 'Pacific/Kiritimati'),
		fc.constantFrom('postgres', 'iso_8601'),
		fc.constantFrom('hex', 'escape'),
	)
	.map(
		([zone, style, bytes]) =>
			`SET LOCAL TimeZone = '${zone}'; SET LOCAL IntervalStyle = ${style}; SET LOCAL bytea_output = ${bytes}`,
	);

// An older server cannot print the longest intervals.
(version >= 15 ? test.serial : test.serial.skip)('random nested values agree with the server, both ways', async t => {
	const cases = randomType(4).chain(type =>
		fc.tuple(fc.constant(type), fc.array(type.samples, {minLength: 4, maxLength: 4}), settings),
	);
	const property = fc.asyncProperty(cases, async ([{name, codec, definitions}, samples, setting]) => {
		await client.query(['BEGIN', setting, ...definitions].join('; '));
		try {
			for (const {value, sql} of samples) {
				const [built, sent] = await select(`${sql}, $1::${name}`, [String(codec.encode(value))]);
				assert.equal(sent, built);
				assert.deepEqual(codec.decode(built!), value);
				// The bounds of an array do not show in a comparison of values, but they do on the way back.
				assert.deepEqual(await select(`$1::${name}`, [String(codec.encode(codec.decode(built!)))]), [built]);
			}
		} finally {
			await client.query('ROLLBACK');
		}
	});
	await t.notThrowsAsync(fc.assert(property, {seed, numRuns: 400, endOnFailure: true, includeErrorInReport: true}));
});

test.serial('a numeric is refused exactly where the server would overflow', async t => {
	const scales = version < 15 ? fc.constantFrom(0, 1) : fc.integer({min: -2, max: 5});
	const numbers = fc.stringMatching(/^-?[09]{1,3}(\.[09]{0,3}[459])?(e-?[0-3])?$/);
	const property = fc.asyncProperty(fc.integer({min: 1, max: 4}), scales, numbers, async (precision, scale, text) => {
		const cast = (value: unknown) =>
			select(`$1::numeric(${precision},${scale})`, [value]).catch((error: pg.DatabaseError) =>
				assert.equal(error.code, '22003'),
			);
		const {value} = outcome(() => numericCodec({precision, scale}).encode(text));
		assert.deepEqual(value === undefined ? undefined : await cast(value), await cast(text));
	});
	await t.notThrowsAsync(fc.assert(property, {seed, numRuns: 500, includeErrorInReport: true}));
});
