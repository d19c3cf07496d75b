import {isDate} from 'node:util/types';
import {ValueError} from '../../errors/index.js';
import {type Day, daysSinceEpoch, firstDay, formatDay, hasZeroPart, infinityOf, isDay} from './calendar.js';
import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {misfit} from '../misfit.js';
import {momentOf} from './timestamp.js';

const pattern = /^(\d{4,7})-(\d\d)-(\d\d)( BC)?$/i;
const lastYear = 5_874_897;

function dayOfDate(date: Date): Day | string {
	const moment = momentOf(date);
	if (typeof moment === 'string' || moment.microseconds === 0) return moment;
	throw new ValueError(
		`expected a date, got the time ${date.toJSON()}, whose day depends on the time zone. ` +
			'Give a string such as "2024-03-10", or a Date at midnight UTC.',
	);
}

function dayOfText(text: string, zero: boolean): Day | string | undefined {
	const match = pattern.exec(text);
	if (!match) return infinityOf(text);
	const year = Number(match[1]);
	const bc = match[4] !== undefined;
	// MySQL has a year 0 and no BC, and PostgreSQL has the reverse.
	if (zero ? bc : year === 0) return undefined;
	return {year: bc ? 1 - year : year, month: Number(match[2]), day: Number(match[3])};
}

/** A date, read as a string. With `zero` it has MySQL's range and zero dates, else PostgreSQL's range and infinities. */
export function dateCodec({zero = false}: {zero?: boolean} = {}): Codec<string> {
	return {
		name: 'date',
		kind: 'date',
		mutable: false,
		decode: textOf,
		encode(value) {
			const date = typeof value === 'string' ? dayOfText(value, zero) : isDate(value) ? dayOfDate(value) : undefined;
			if (date === undefined) throw misfit('a date such as "2024-03-10"', value);
			if (typeof date === 'string') {
				if (zero) throw misfit('a finite date', value);
				return date;
			}

			const {year, month, day} = date;
			if (!isDay(year, month, day) && !(zero && hasZeroPart(date))) throw misfit('a day that the calendar has', value);
			if (zero) {
				if (year < 0 || year > 9999) throw misfit('a date in the years 0 to 9999', value);
				return formatDay(year, month, day);
			}

			if (year > lastYear || daysSinceEpoch(year, month, day) < firstDay) {
				throw misfit(`a date from 4714-11-24 BC to ${lastYear}-12-31`, value);
			}

			return year > 0 ? formatDay(year, month, day) : `${formatDay(1 - year, month, day)} BC`;
		},
	};
}
