import {subscribe, unsubscribe} from 'node:diagnostics_channel';
import {once} from 'node:events';
import {mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {join} from 'node:path';
import {fileURLToPath, pathToFileURL} from 'node:url';
import {inspect} from 'node:util';
import {SpanStatusCode, context, trace} from '@opentelemetry/api';
import {AsyncLocalStorageContextManager} from '@opentelemetry/context-async-hooks';
import {BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor} from '@opentelemetry/sdk-trace-base';
import {transformSync} from 'esbuild';
import pg from 'pg';
import {type Notice, type QueryEvent, UniqueViolationError} from '../../source/index.js';
import {serverEngines, testOn} from '../helpers/engines.js';
import {collect, createItems} from './support.js';

testOn(serverEngines, 'onQuery hears the text, time, count and error of each statement, but no value', async (t, f) => {
	await createItems(f.db, 3);
	const events: QueryEvent[] = [];
	const db = await f.open({onQuery: event => events.push(event)});
	events.length = 0;
	await db.from('item').where('name <> $1', 'secret').fetch();
	t.false(inspect(events).includes('secret'));
	const error = await t.throwsAsync(db.insert(db.new('item', {id: 1})), {instanceOf: UniqueViolationError});
	const [read] = events as [QueryEvent];
	t.like(read, {dialect: db.dialect, server: new URL(f.url).host, rowCount: 3, error: undefined});
	t.regex(read.text, /^SELECT .*name <> (\$1|\?)/);
	t.true(read.duration >= 0 && Math.abs(read.startTime - Date.now()) < 600_000);
	const failed = events.find(event => event.error);
	t.is(failed?.error, error);
	t.is(failed?.rowCount, undefined);
});

testOn(
	serverEngines,
	'onQuery hears transactions, batches, copies and streams',
	async (t, {db: maker, open, engine}) => {
		await createItems(maker, 0);
		const events: QueryEvent[] = [];
		const db = await open({onQuery: event => events.push(event)});
		const heard = async (work: () => Promise<unknown>) => {
			events.length = 0;
			await work();
			return {
				words: events.map(({text}) => text.split(' ')[0]),
				rows: events.reduce((sum, {rowCount = 0}) => sum + rowCount, 0),
			};
		};

		const rows = (from: number) => Array.from({length: 2500}, (_, index) => ({id: from + index}));
		t.deepEqual((await heard(() => db.transaction(() => db.ping()))).words, ['BEGIN', 'SELECT', 'COMMIT']);
		// MySQL reads the rows back with statements of their own.
		t.is(
			(await heard(() => db.insert(rows(0).map(row => db.new('item', row))))).rows,
			engine === 'mysql' ? 5000 : 2500,
		);
		t.is((await heard(() => db.copy('item', rows(5000)))).rows, 2500);
		const streamed = await heard(() => collect(db.from('item').stream()));
		t.is(streamed.rows, 5000);
		t.is(streamed.words.filter(word => word === 'SELECT').length, 1);
	},
);

testOn(serverEngines, 'logValues adds the values, and the diagnostics channel gets the same events', async (t, f) => {
	const events: QueryEvent[] = [];
	const published: unknown[] = [];
	const db = await f.open({onQuery: event => events.push(event), logValues: true});
	const silent = await f.open({onQuery: undefined});
	const subscriber = (event: unknown) => published.push(event);
	subscribe('relvar:query', subscriber);
	t.teardown(() => void unsubscribe('relvar:query', subscriber));
	await db.query('SELECT $1 AS a', 'shown');
	await silent.query('SELECT $1 AS b', 'hidden');
	t.deepEqual(events.at(-1)?.values, ['shown']);
	t.is(published.length, 2);
	t.is(published[0], events.at(-1));
	t.false(inspect(published).includes('hidden'));
});

testOn(serverEngines, 'a listener that throws only warns', async (t, {open}) => {
	let broken = false;
	const db = await open({onQuery: () => broken && Promise.reject(new Error('Broken.'))});
	broken = true;
	const warned = once(process, 'warning');
	await db.ping();
	t.regex(String((await warned)[0]), /onQuery failed: Error: Broken/);
});

testOn(serverEngines, "onNotice hears the server's notices and warnings", async (t, {open, pick}) => {
	const notices: Notice[] = [];
	const db = await open({onNotice: notice => notices.push(notice)});
	await db.exec('DROP TABLE IF EXISTS missing');
	await db.exec(
		pick(
			"DO $$ BEGIN RAISE WARNING 'low stock' USING ERRCODE = '01000', HINT = 'Order more.'; END $$",
			"SIGNAL SQLSTATE '01000' SET MESSAGE_TEXT = 'low stock'",
		),
	);
	t.is(notices.length, 2);
	t.like(notices[0], {severity: pick('NOTICE', 'NOTE')});
	t.regex(notices[0]!.message, /missing/);
	t.like(notices[1], {
		severity: 'WARNING',
		message: 'low stock',
		code: pick('01000', '1642'),
		hint: pick('Order more.', undefined),
	});
});

testOn(['postgres'], "the manual's OpenTelemetry example makes a span for each statement", async (t, {db}) => {
	const page = readFileSync(new URL('../../docs/production.md', import.meta.url), 'utf8');
	const [, example] = [...page.matchAll(/```ts\n(.*?)```/gs)].find(([block]) => block.includes('@opentelemetry/api'))!;
	// The module must lie inside the checkout to find the packages.
	const cache = fileURLToPath(new URL('../../node_modules/.cache', import.meta.url));
	mkdirSync(cache, {recursive: true});
	const folder = mkdtempSync(join(cache, 'example-'));
	t.teardown(() => rmSync(folder, {recursive: true}));
	writeFileSync(join(folder, 'tracing.mjs'), transformSync(example!, {loader: 'ts'}).code);
	await createItems(db, 2);

	const exporter = new InMemorySpanExporter();
	context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
	trace.setGlobalTracerProvider(new BasicTracerProvider({spanProcessors: [new SimpleSpanProcessor(exporter)]}));
	await import(pathToFileURL(join(folder, 'tracing.mjs')).href);
	const request = (work: () => Promise<unknown>) =>
		trace.getTracer('test').startActiveSpan('request', span => work().then(() => span.spanContext().spanId));
	const parents = await Promise.all([
		request(() => db.from('item').fetch()),
		request(() => t.throwsAsync(db.insert(db.new('item', {id: 1})))),
	]);
	const [read, write] = parents.map(id =>
		exporter.getFinishedSpans().find(span => span.parentSpanContext?.spanId === id),
	);
	t.like(read, {name: 'SELECT', attributes: {'db.system.name': 'postgresql', 'db.response.returned_rows': 2}});
	t.like(write, {name: 'INSERT', status: {code: SpanStatusCode.ERROR}});
});

testOn(
	['postgres'],
	"a tracer that patches pg's query sees each statement's text, end and error",
	async (t, {open, url}) => {
		const spans: {text: string; end?: string}[] = [];
		class Client extends pg.Client {
			query(config) {
				const span: (typeof spans)[number] = {text: config.text};
				const {callback} = config;
				config.callback = (error, result) => {
					span.end = error?.code ?? 'ok';
					callback(error, result);
				};

				spans.push(span);
				return super.query(config);
			}
		}

		const pool = new pg.Pool({connectionString: url, Client});
		const db = await open({}, pool as never);
		spans.length = 0;
		await db.query('SELECT 1');
		await t.throwsAsync(db.query('SELECT 1 / 0'));
		await db.close();
		await pool.end();
		t.deepEqual(
			spans.filter(({text}) => text.startsWith('SELECT 1')),
			[
				{text: 'SELECT 1', end: 'ok'},
				{text: 'SELECT 1 / 0', end: '22012'},
			],
		);
		t.true(spans.every(({text, end}) => text && end));
	},
);
