import {isDate} from 'node:util/types';
import {ValueError} from '../../errors/index.js';
import {daysSinceEpoch, firstDay, hasZeroPart, isDay, millisecondsPerDay, pad} from './calendar.js';
import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {misfit, unreadable} from '../misfit.js';
import {type FiniteMoment, formatMoment, type Moment, parseMoment} from './moment.js';
import {flat} from '../nested/text-builder.js';
import {momentOf, type Timestamp, timestampAt, timestampOf} from './timestamp.js';

const expected = 'a timestamp such as "2024-03-10 13:45:00"';
const lastYear = 294_276;

/** The number in two digits. Anything else gives one so far below zero that no sum of fields can hide it. */
function pair(text: string, at: number): number {
	const tens = text.charCodeAt(at) - 0x30;
	const ones = text.charCodeAt(at + 1) - 0x30;
	return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : -100_000;
}

/**
 * Reads `YYYY-MM-DD HH:MM:SS[.ffffff][+HH[:MM]]`, as nearly every row has it, and hands `make` a `Date`'s time and the
 * microseconds past it. Undefined for any other text.
 */
export function readUsualTimestamp<T>(text: string, make: (time: number, microseconds: number) => T): T | undefined {
	const {length} = text;
	if (
		length < 19 ||
		text.charCodeAt(4) !== 0x2d ||
		text.charCodeAt(7) !== 0x2d ||
		text.charCodeAt(10) !== 0x20 ||
		text.charCodeAt(13) !== 0x3a ||
		text.charCodeAt(16) !== 0x3a
	) {
		return undefined;
	}

	const year = pair(text, 0) * 100 + pair(text, 2);
	const month = pair(text, 5);
	const day = pair(text, 8);
	const hours = pair(text, 11);
	const minutes = pair(text, 14);
	const seconds = pair(text, 17);
	if ((year | hours | minutes | seconds) < 0 || hours > 23 || minutes > 59 || seconds > 59) return undefined;
	if (!isDay(year, month, day)) return undefined;

	let at = 19;
	let fraction = 0;
	if (at < length && text.charCodeAt(at) === 0x2e) {
		for (at++; at < length && at < 26; at++) {
			const digit = text.charCodeAt(at) - 0x30;
			if (digit < 0 || digit > 9) break;
			fraction = fraction * 10 + digit;
		}

		if (at === 20) return undefined;
		for (let missing = at; missing < 26; missing++) fraction *= 10;
	}

	let offset = 0;
	if (at < length) {
		const hasMinutes = length === at + 6 && text.charCodeAt(at + 3) === 0x3a;
		if (length !== at + 3 && !hasMinutes) return undefined;
		const sign = text.charCodeAt(at);
		const offsetHours = pair(text, at + 1);
		const offsetMinutes = hasMinutes ? pair(text, at + 4) : 0;
		if (sign !== 0x2b && sign !== 0x2d) return undefined;
		if ((offsetHours | offsetMinutes) < 0 || offsetHours > 15 || offsetMinutes > 59) return undefined;
		offset = sign === 0x2b ? offsetHours * 60 + offsetMinutes : 0 - offsetHours * 60 - offsetMinutes;
	}

	const milliseconds = (fraction / 1000) | 0;
	const inDay = ((hours * 60 + minutes - offset) * 60 + seconds) * 1000 + milliseconds;
	return make(daysSinceEpoch(year, month, day) * millisecondsPerDay + inDay, fraction - milliseconds * 1000);
}

function readAny(text: string, zero: boolean): Timestamp {
	let moment;
	try {
		moment = parseMoment(text.trim());
	} catch (error) {
		throw new ValueError((error as ValueError).reason, {position: 0});
	}

	if (moment === undefined) throw unreadable(expected, text);
	// MySQL also sends days such as 31 February, if ALLOW_INVALID_DATES once let them in.
	if (!zero && typeof moment !== 'string' && !isDay(moment.year, moment.month, moment.day)) {
		throw unreadable('a day that the calendar has', text);
	}

	return timestampOf(moment);
}

const tens = (value: number): number => 0x30 + ((value / 10) | 0);
const ones = (value: number): number => 0x30 + (value % 10);

/** `YYYY-MM-DD HH:MM:SS[.ffffff]`, from character codes: joining a dozen short strings takes twice as long. */
function format(year: number, {month, day, microseconds}: FiniteMoment): string {
	const time = (microseconds / 1e6) | 0;
	const fraction = (microseconds - time * 1e6) | 0;
	const hours = (time / 3600) | 0;
	const minutes = ((time / 60) | 0) % 60;
	const seconds = time % 60;
	const high = (fraction / 10_000) | 0;
	const middle = ((fraction / 100) | 0) % 100;
	const low = fraction % 100;
	// prettier-ignore
	const text = String.fromCharCode(
		0x2d, tens(month), ones(month), 0x2d, tens(day), ones(day),
		0x20, tens(hours), ones(hours), 0x3a, tens(minutes), ones(minutes), 0x3a, tens(seconds), ones(seconds),
		0x2e, tens(high), ones(high), tens(middle), ones(middle), tens(low), ones(low),
	);
	return pad(year, 4) + (fraction === 0 ? text.slice(0, -7) : text);
}

function writePostgres(moment: Moment, offset: string): string {
	if (typeof moment === 'string') return moment;
	const {year, month, day} = moment;
	if (!isDay(year, month, day)) throw misfit('a day that the calendar has', formatMoment(moment));
	if (year > 0 && year <= lastYear) return format(year, moment) + offset;
	if (year <= 0 && daysSinceEpoch(year, month, day) >= firstDay) return `${format(1 - year, moment)}${offset} BC`;
	throw misfit(`a timestamp from 4714-11-24 BC to ${lastYear}-12-31`, formatMoment(moment));
}

function writeMysql(moment: Moment, offset: string, value: unknown): string {
	const isText = typeof value === 'string';
	if (typeof moment === 'string' || moment.year < 0 || moment.year > 9999 || (isText && /bc$/i.test(value))) {
		throw misfit('a timestamp in the years 0 to 9999', isText ? value : formatMoment(moment));
	}

	// Only the server can have given a Timestamp a day outside the calendar, so it may go back as it came.
	if (isText && !isDay(moment.year, moment.month, moment.day) && !hasZeroPart(moment)) {
		throw misfit('a day that the calendar has', value);
	}

	return format(moment.year, moment) + offset;
}

/**
 * A timestamp, read and written as UTC where the column has no `zone`.
 * With `zero` it has MySQL's range and zero dates, else PostgreSQL's range and infinities.
 */
export function timestampCodec({zone, zero = false}: {zone: boolean; zero?: boolean}): Codec<Timestamp> {
	const offset = zone ? '+00' : '';
	return {
		name: zone ? 'timestamp with time zone' : 'timestamp without time zone',
		kind: 'timestamp',
		mutable: true,
		decode(stored) {
			const text = textOf(stored);
			return readUsualTimestamp(text, timestampAt) ?? readAny(text, zero);
		},
		encode(value) {
			let moment;
			if (typeof value === 'string') moment = parseMoment(value);
			else if (value instanceof Date || isDate(value)) moment = momentOf(value);
			if (moment === undefined) throw misfit(`a Date or ${expected}`, value);
			return flat(zero ? writeMysql(moment, offset, value) : writePostgres(moment, offset));
		},
	};
}
