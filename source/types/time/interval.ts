import {atPath} from '../../errors/index.js';
import {formatDecimals} from './clock.js';
import {bigintCodec, intCodec} from '../scalars/integer.js';
import {misfit} from '../misfit.js';
import {checkFields, hasProperties} from '../objects.js';

const fields = new Set(['months', 'days', 'microseconds']);
const int64 = bigintCodec();

// PostgreSQL 17 stores an infinity as the extreme of every field. Before 17 that is a finite interval, so a mark tells them apart.
const infinite = new WeakSet<Interval>();
const extremes = {
	infinity: {months: 2 ** 31 - 1, days: 2 ** 31 - 1, microseconds: 2n ** 63n - 1n},
	'-infinity': {months: -(2 ** 31), days: -(2 ** 31), microseconds: -(2n ** 63n)},
};

function field(parts: Record<string, unknown>, name: string): number | bigint {
	const value = parts[name] === undefined ? 0 : parts[name];
	try {
		return name === 'microseconds' ? BigInt(int64.encode(value) as string) : (intCodec.encode(value) as number);
	} catch (error) {
		throw atPath(error, name);
	}
}

const part = (amount: number | bigint, unit: string): string => (Number(amount) === 0 ? '' : `${amount}${unit}`);

/**
 * A length of time as PostgreSQL keeps it. The three fields stay apart, each with its own sign, because a month has no
 * fixed number of days and a day no fixed number of hours. An infinite interval has the extreme of each field.
 *
 * @example
 * new Interval({months: 14, days: 3, microseconds: 1_500_000n}).toJSON(); // 'P1Y2M3DT1.5S'
 */
export class Interval {
	/** Whole months. A year is twelve. */
	months: number;
	/** Whole days, which are not always 24 hours long. */
	days: number;
	/** The time beyond the months and days. */
	microseconds: bigint;

	constructor(parts: {months?: number; days?: number; microseconds?: bigint | number} = {}) {
		if (!hasProperties(parts)) throw misfit('an object with months, days or microseconds', parts);
		checkFields('an interval', parts, fields);
		this.months = field(parts, 'months') as number;
		this.days = field(parts, 'days') as number;
		this.microseconds = field(parts, 'microseconds') as bigint;
		if (parts instanceof Interval && infinite.has(parts)) infinite.add(this);
	}

	/** ISO 8601 with a sign on each negative part, or `infinity` or `-infinity`. */
	toJSON(): string {
		const {months, days, microseconds} = this;
		if (infinite.has(this)) {
			const name = months > 0 ? 'infinity' : '-infinity';
			const extreme = extremes[name];
			if (months === extreme.months && days === extreme.days && microseconds === extreme.microseconds) return name;
		}

		// The server reads each part as a double, so none may have more digits than a double holds.
		const date = part(Math.trunc(months / 12), 'Y') + part(months % 12, 'M') + part(days, 'D');
		const inMinute = Math.abs(Number(microseconds % 60_000_000n));
		const seconds = `${microseconds < 0n ? '-' : ''}${Math.floor(inMinute / 1e6)}${formatDecimals(inMinute % 1e6)}S`;
		const time =
			part(microseconds / 3_600_000_000n, 'H') +
			part((microseconds / 60_000_000n) % 60n, 'M') +
			(inMinute === 0 ? '' : seconds);
		return time === '' ? `P${date || 'T0S'}` : `P${date}T${time}`;
	}

	/** The same as `toJSON()`. */
	toString(): string {
		return this.toJSON();
	}
}

/** The interval that PostgreSQL 17 prints with this name. */
export function infiniteInterval(name: keyof typeof extremes): Interval {
	const interval = new Interval(extremes[name]);
	infinite.add(interval);
	return interval;
}
