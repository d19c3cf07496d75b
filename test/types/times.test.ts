// Process: own
import assert from 'node:assert/strict';
import {inspect, isDeepStrictEqual} from 'node:util';
import test from 'ava';
import fc from 'fast-check';
import {dayAt, daysSinceEpoch} from '../../source/types/time/calendar.js';
import {dateCodec, Interval, intervalCodec, timeCodec, Timestamp, timestampCodec} from '../../source/types/index.js';
import {check, encodes, failure, mutated, outcome, refuses, stopsAt} from './helpers.js';

// On 10 March 2024 this zone has no 02:30.
process.env.TZ = 'America/New_York';

const zoned = timestampCodec({zone: true});
const zoneless = timestampCodec({zone: false});
const mysql = timestampCodec({zone: false, zero: true});

test('the calendar agrees with Date', t => {
	check(
		t,
		fc.integer({min: -1e8, max: 1e8}),
		days => {
			const date = new Date(days * 86_400_000);
			const day = {year: date.getUTCFullYear(), month: date.getUTCMonth() + 1, day: date.getUTCDate()};
			assert.deepEqual(dayAt(days), day);
			assert.equal(daysSinceEpoch(day.year, day.month, day.day), days);
		},
		5000,
	);
});

test('a date is checked against the calendar and the range of its engine', t => {
	for (const text of ['2024-02-29', '2000-02-29', '0001-02-29 BC', '4714-11-24 BC', '5874897-12-31', '-infinity'])
		t.is(dateCodec().encode(text), text);
	refuses(t, dateCodec(), [
		'2023-02-29',
		'1900-02-29',
		'2024-04-31',
		'0000-01-01',
		'0000-00-00',
		'4714-11-23 BC',
		'5874898-01-01',
		'03/10/2024',
		'2024-03-10 12:00',
		5,
	]);
	for (const text of ['0000-00-00', '2024-00-00', '0000-01-01', '9999-12-31'])
		t.is(dateCodec({zero: true}).encode(text), text);
	refuses(t, dateCodec({zero: true}), ['infinity', '0001-01-01 BC', '10000-01-01', '2024-02-30', '2024-13-00']);
});

test('a date takes a Date only at midnight UTC', t => {
	encodes(t, dateCodec(), [
		[new Date('2024-03-10'), '2024-03-10'],
		[new Date('-000043-03-15'), '0044-03-15 BC'],
	]);
	t.regex(failure(t, () => dateCodec().encode(new Date(2024, 2, 10))).message, /midnight UTC/);
	refuses(t, dateCodec(), [new Date(NaN), new Timestamp('2024-03-10 00:00:00.000001')]);
});

test('a time is written as the server prints it', t => {
	encodes(t, timeCodec(), [
		['9:05', '09:05:00'],
		['24:00:00', '24:00:00'],
		['01:02:03.4500000', '01:02:03.45'],
	]);
	refuses(t, timeCodec(), ['24:00:01', '12:60', '12:00:00+02', '12:00:00.1234567', 'noon', new Date()]);
	encodes(t, timeCodec({zone: true}), [
		['12:00', '12:00:00+00'],
		['12:00-0530', '12:00:00-05:30'],
		['12:00:00+01:00:09', '12:00:00+01:00:09'],
	]);
	refuses(t, timeCodec({zone: true}), ['12:00+16']);
});

test('a timestamp keeps all that the server sends', t => {
	for (const [text, json, stored = text] of [
		['2024-03-10 02:30:00.123456+00', '2024-03-10T02:30:00.123456Z'],
		['2024-03-10 02:30:00.5-05:30', '2024-03-10T08:00:00.500Z', '2024-03-10 08:00:00.500000+00'],
		['1969-12-31 23:59:59.999999+00', '1969-12-31T23:59:59.999999Z'],
		['1883-01-01 00:00:00-04:56:02', '1883-01-01T04:56:02.000Z', '1883-01-01 04:56:02+00'],
		['0099-01-01 00:00:00+00', '0099-01-01T00:00:00.000Z'],
		['0001-01-01 00:00:00+01', '0000-12-31T23:00:00.000Z', '0001-12-31 23:00:00+00 BC'],
		['4714-11-24 00:00:00+00 BC', '-004713-11-24T00:00:00.000Z'],
		['294276-12-31 23:59:59.999999+00', '+294276-12-31T23:59:59.999999Z'],
		['294277-01-01 08:00:00+09', '+294276-12-31T23:00:00.000Z', '294276-12-31 23:00:00+00'],
		['infinity', 'infinity'],
		['-infinity', '-infinity'],
	] as Array<[string, string, string?]>) {
		const value = zoned.decode(text);
		t.is(value.toJSON(), json);
		t.is(inspect(value), json);
		for (const form of [value, json, new Timestamp(value), new Timestamp(json)]) t.is(zoned.encode(form), stored);
	}
});

test('a timestamp with no offset is UTC, whatever the zone of the process', t => {
	const time = Date.UTC(2024, 2, 10, 2, 30);
	t.is(zoneless.decode('2024-03-10 02:30:00').getTime(), time);
	t.is(new Timestamp('2024-03-10T02:30').getTime(), time);
	encodes(t, zoneless, [
		[new Date(time), '2024-03-10 02:30:00'],
		['2024-03-10', '2024-03-10 00:00:00'],
		['2024-03-10T24:00:00+02:00', '2024-03-10 22:00:00'],
	]);
});

test('a timestamp refuses what the engine would change or cannot hold', t => {
	refuses(t, zoned, [
		'2024-03-10 00:00:00.1234567',
		'2023-02-29',
		'2024-03-10 25:00',
		'0000-00-00 00:00:00',
		'294277-01-01',
		'4714-11-23 BC',
		'now',
		'',
		0,
		new Date(NaN),
		new Date(-8e15),
	]);
	refuses(t, mysql, [
		'infinity',
		'0001-01-01 BC',
		'10000-01-01',
		'2024-02-30',
		'0000-00-00 00:00:00+01',
		new Date(-1e14),
	]);
	stopsAt(t, zoned, [
		['0000-00-00 00:00:00', 0],
		['03/10/2024 02:30:00 UTC', 0],
		['2024-03-10 02:61:00', 0],
	]);
});

test('the days that only MySQL has are kept', t => {
	for (const text of [
		'0000-00-00 00:00:00',
		'2024-00-00 01:02:03.000004',
		'2024-02-31 00:00:00',
		'0000-01-01 00:00:00',
	])
		t.is(mysql.encode(mysql.decode(text)), text);
	const zero = mysql.decode('0000-00-00 00:00:00.000000');
	t.is(zero.toJSON(), '0000-00-00T00:00:00.000Z');
	t.is(mysql.encode(zero.toJSON()), '0000-00-00 00:00:00');
	refuses(t, zoned, [zero]);
});

test('a Timestamp is a Date', t => {
	t.true(new Timestamp(5) instanceof Date);
	t.is(new Timestamp(2024, 2, 10).getTime(), new Date(2024, 2, 10).getTime());
	t.is(new Timestamp('10 March 2024 GMT').getTime(), Date.UTC(2024, 2, 10));
	t.true(new Timestamp().getFullYear() > 2023);
	t.is(inspect(new Timestamp(undefined)), 'Invalid Date');
	t.is(new Timestamp('infinity').getTime(), 8.64e15);
	t.is(new Timestamp('+290000-01-01T00:00:00.000005Z').getTime(), 8.64e15);
	t.is(new Timestamp('+290000-01-01T00:00:00.000005Z').microseconds, 5);
	t.is(new Timestamp('1969-01-01 00:00:00.123456').microseconds, 123_456);
	t.false(isDeepStrictEqual(new Timestamp('2024-03-10 00:00:00.000001'), new Timestamp('2024-03-10')));
	failure(t, () => new Timestamp('2024-02-30'));
});

test('a setter makes a Timestamp an ordinary time', t => {
	const exact = new Timestamp('2024-03-10 02:30:00.123456');
	exact.setUTCHours(3);
	t.is(exact.toJSON(), '2024-03-10T03:30:00.123Z');
	const infinite = new Timestamp('infinity');
	t.is(infinite.setTime(0), 0);
	t.is(zoned.encode(infinite), '1970-01-01 00:00:00+00');
});

test('the fast reading of a timestamp equals the plain one', t => {
	const texts = fc
		.tuple(
			fc.date({min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true}),
			fc.stringMatching(/^(\.\d{1,6})?([+-](0\d|1[0-5])(:[0-5]\d)?)?$/),
		)
		.map(([date, end]) => date.toISOString().slice(0, 19).replace('T', ' ') + end);
	check(
		t,
		texts.chain(text => fc.oneof(fc.constant(text), mutated(text))),
		text => {
			// A space in front sends the text down the plain path.
			assert.deepEqual(outcome(() => zoned.decode(text)).value, outcome(() => zoned.decode(` ${text}`)).value);
		},
		5000,
	);
});

test('an interval reads in both styles', t => {
	const mixed = new Interval({months: -14, days: 3, microseconds: -14_706_000_007n});
	for (const text of ['-1 years -2 mons +3 days -04:05:06.000007', 'P-1Y-2M3DT-4H-5M-6.000007S'])
		t.deepEqual(intervalCodec.decode(text), mixed);
	encodes(t, intervalCodec, [
		[mixed, 'P-1Y-2M3DT-4H-5M-6.000007S'],
		[new Interval(), 'PT0S'],
		[{days: 1}, 'P1D'],
		[{microseconds: '-500000'}, 'PT-0.5S'],
		['-00:00:00.5', 'PT-0.5S'],
		['2 weeks 1.5 hours', 'P14DT1H30M'],
		['-2562047788:00:54.775808', 'PT-2562047788H-54.775808S'],
	]);
	refuses(t, intervalCodec, [
		{hours: 1},
		{days: 1.5},
		{days: null},
		{months: 2 ** 31},
		{microseconds: 2n ** 63n},
		'1.5 days',
		'PT0.0000001S',
		'178956971 years',
		5,
		[],
	]);
	stopsAt(t, intervalCodec, [
		['', 0],
		['P', 1],
		['P1DT', 4],
		['P1H', 1],
		['1 day 2 moons', 6],
	]);
});

test('an infinite interval is not the largest finite one', t => {
	for (const text of ['infinity', '-infinity']) t.is(intervalCodec.encode(intervalCodec.decode(text)), text);
	const changed = intervalCodec.decode('infinity');
	t.is(intervalCodec.encode({...changed}), 'P178956970Y7M2147483647DT2562047788H54.775807S');
	changed.days = 0;
	t.regex(changed.toJSON(), /^P/);
});
