import {ValueError} from '../../errors/index.js';
import {infinityOf} from './calendar.js';
import {skipSpaces, textOf} from '../characters.js';
import type {Codec} from '../codec.js';
import {infiniteInterval, Interval} from './interval.js';
import {malformed, misfit} from '../misfit.js';
import {hasProperties} from '../objects.js';

type Sums = Record<'months' | 'days' | 'microseconds', bigint>;
type Unit = readonly [field: keyof Sums, size: bigint];

const year: Unit = ['months', 12n];
const month: Unit = ['months', 1n];
const week: Unit = ['days', 7n];
const day: Unit = ['days', 1n];
const hour: Unit = ['microseconds', 3_600_000_000n];
const minute: Unit = ['microseconds', 60_000_000n];
const second: Unit = ['microseconds', 1_000_000n];
const millisecond: Unit = ['microseconds', 1000n];
const microsecond: Unit = ['microseconds', 1n];

const unitsOf = (units: Record<string, Unit>): Map<string, Unit> => new Map(Object.entries(units));
const words = unitsOf({
	year,
	month,
	mon: month,
	week,
	day,
	hour,
	minute,
	min: minute,
	second,
	sec: second,
	millisecond,
	microsecond,
});
const dateLetters = unitsOf({Y: year, M: month, W: week, D: day});
const timeLetters = unitsOf({H: hour, M: minute, S: second});

const isoPart = /([+-]?)(\d{1,20})(?:\.(\d{1,20}))?([A-Z])/y;
const wordPart = /([+-]?)(\d{1,20})(?:\.(\d{1,20}))? *([a-z]+)/iy;
const clockPart = /([+-]?)(\d{1,20}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,20}))?)?(?!\S)/y;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
	pattern.lastIndex = at;
	return pattern.exec(text);
}

function add(sums: Sums, [field, size]: Unit, position: number, sign = '', whole = '0', decimals = ''): void {
	const scaled = BigInt(sign + whole + decimals) * size;
	const divisor = 10n ** BigInt(decimals.length);
	// The server would round the remainder, or spread it over smaller units as if a month had 30 days.
	if (scaled % divisor !== 0n) throw new ValueError(`expected a whole number of ${field}`, {position});
	sums[field] += scaled / divisor;
}

function readIso(text: string, start: number, sums: Sums): void {
	let letters = dateLetters;
	let at = start + 1;
	do {
		if (letters === dateLetters && text[at] === 'T') {
			letters = timeLetters;
			at++;
		}

		const match = matchAt(isoPart, text, at);
		const unit = match && letters.get(match[4]!);
		if (!unit) throw malformed('interval', `a number and one of ${[...letters.keys()].join(', ')}`, text, at);
		add(sums, unit, at, match[1], match[2], match[3]);
		at += match[0].length;
	} while (skipSpaces(text, at) < text.length);
}

function readWords(text: string, start: number, sums: Sums): void {
	let at = start;
	do {
		let match = matchAt(clockPart, text, at);
		if (match) {
			add(sums, hour, at, match[1], match[2]);
			add(sums, minute, at, match[1], match[3]);
			add(sums, second, at, match[1], match[4], match[5]);
		} else {
			match = matchAt(wordPart, text, at);
			const unit = match && words.get(match[4]!.toLowerCase().replace(/s$/, ''));
			if (!match || !unit) throw malformed('interval', 'a part such as "3 days" or "04:05:06"', text, at);
			add(sums, unit, at, match[1], match[2], match[3]);
		}

		at = skipSpaces(text, at + match[0].length);
	} while (at < text.length);
}

function parse(text: string): Interval {
	const infinity = infinityOf(text);
	if (infinity) return infiniteInterval(infinity);
	const sums = {months: 0n, days: 0n, microseconds: 0n};
	const start = skipSpaces(text, 0);
	(text[start] === 'P' ? readIso : readWords)(text, start, sums);
	const {months, days, microseconds} = sums;
	if (
		BigInt.asIntN(32, months) !== months ||
		BigInt.asIntN(32, days) !== days ||
		BigInt.asIntN(64, microseconds) !== microseconds
	) {
		throw new ValueError('the interval is out of range', {position: start});
	}

	return new Interval({months: Number(months), days: Number(days), microseconds});
}

/** An interval. It reads the `postgres` and `iso_8601` styles, and writes ISO 8601, which means the same in every style. */
export const intervalCodec: Codec<Interval> = {
	name: 'interval',
	kind: 'interval',
	mutable: true,
	decode: stored => parse(textOf(stored)),
	encode(value) {
		if (typeof value === 'string') return parse(value).toJSON();
		if (!hasProperties(value)) throw misfit('an Interval, or a string such as "P3DT4H" or "3 days 04:00:00"', value);
		// The copy checks the fields, which may have been changed in place.
		return new Interval(value).toJSON();
	},
};
