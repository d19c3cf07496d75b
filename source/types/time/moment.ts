import {type Day, dayAt, daysSinceEpoch, formatDay, infinityOf, isDay, pad} from './calendar.js';
import {clockPattern, formatClock, microsecondsPerDay, offsetPattern, parseClock, parseOffset} from './clock.js';
import {misfit} from '../misfit.js';

/** A day and a time in UTC. The day may be one that only MySQL has, such as the zero date. */
export interface FiniteMoment extends Day {
	/** Since midnight. */
	microseconds: number;
}

/** All that a timestamp can hold. */
export type Moment = FiniteMoment | 'infinity' | '-infinity';

const pattern = new RegExp(
	String.raw`^(\d{4,6}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ]${clockPattern}(?: ?${offsetPattern})?)?( BC)?$`,
	'i',
);

/**
 * Reads ISO 8601 or the server's ISO style, taking no offset for UTC. Undefined for text of another shape;
 * a `ValueError` for a field out of range. Whether the calendar has the day is left to the caller.
 */
export function parseMoment(text: string): Moment | undefined {
	const match = pattern.exec(text);
	if (!match) return infinityOf(text);
	const bc = match[9] !== undefined;
	const written = Number(match[1]);
	const year = bc ? 1 - written : written;
	const month = Number(match[2]);
	const day = Number(match[3]);
	const time = parseClock(match[4], match[5], match[6], match[7]);
	const offset = parseOffset(match[8]);
	if (time === undefined) throw misfit('a time of day that the clock has, with at most 6 decimals', text);
	if (offset === undefined) throw misfit('an offset from UTC of less than 16 hours', text);

	const utc = time - offset * 1e6;
	const carry = Math.floor(utc / microsecondsPerDay);
	if (bc && written < 1) throw misfit('a day that the calendar has', text);
	if (isDay(year, month, day)) {
		return {...dayAt(daysSinceEpoch(year, month, day) + carry), microseconds: utc - carry * microsecondsPerDay};
	}

	// A day outside the calendar has no neighbours for an offset to move it to.
	if (offset !== 0 || carry !== 0 || bc || month > 12 || day > 31) throw misfit('a day that the calendar has', text);
	return {year, month, day, microseconds: time};
}

/** ISO 8601 as `Date` writes it, with three more decimals where they are needed. */
export function formatMoment(moment: Moment): string {
	if (typeof moment === 'string') return moment;
	const {year, month, day, microseconds} = moment;
	const date =
		year >= 0 && year <= 9999
			? formatDay(year, month, day)
			: `${year < 0 ? '-' : '+'}${pad(Math.abs(year), 6)}-${pad(month)}-${pad(day)}`;
	const decimals = pad(microseconds % 1e6, 6).slice(0, microseconds % 1000 === 0 ? 3 : 6);
	return `${date}T${formatClock(Math.floor(microseconds / 1e6))}.${decimals}Z`;
}
