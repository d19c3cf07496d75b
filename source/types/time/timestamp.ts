import {inspect, type InspectOptionsStylized} from 'node:util';
import {ValueError} from '../../errors/index.js';
import {dayAt, daysSinceEpoch, hasZeroPart, isDay, millisecondsPerDay} from './calendar.js';
import {misfit} from '../misfit.js';
import {formatMoment, type Moment, parseMoment} from './moment.js';

// A symbol, unlike a private field, lets a deep comparison tell two timestamps in one millisecond apart.
const rest = Symbol('rest');
const lastTime = 8.64e15;

/**
 * A `Date` that keeps all that the database holds: microseconds, infinities, years out of `Date`'s range and MySQL's
 * zero date. `toJSON()` gives all of it, `getTime()` gives the nearest time that a `Date` has, and any setter makes it
 * an ordinary millisecond time.
 *
 * @example
 * new Timestamp('2024-03-10 02:30:00.123456').toJSON(); // '2024-03-10T02:30:00.123456Z'
 */
export class Timestamp extends Date {
	/**
	 * The microseconds past `getTime()`, or the whole text of a value that no `Date` can hold.
	 * @internal
	 */
	declare [rest]: number | string;

	/** Takes what `Date` takes. ISO 8601 and the server's own text are read exactly, and as UTC if they have no offset. */
	constructor(value?: number | string | Date);
	constructor(year: number, monthIndex: number, ...rest: number[]);
	constructor(value?: number | string | Date, ...more: number[]) {
		super(typeof value === 'number' ? value : 0);
		this[rest] = 0;
		if (more.length > 0) {
			this.setTime(new Date(value as number, ...(more as [number])).getTime());
		} else if (typeof value !== 'number') {
			// To Date, no argument means now and `undefined` means invalid.
			assign(this, arguments.length === 0 ? new Date() : value);
		}
	}

	/** The fraction of the second, from 0 to 999999. */
	get microseconds(): number {
		if (typeof this[rest] === 'number') return this.getUTCMilliseconds() * 1000 + this[rest];
		const moment = momentOf(this);
		return typeof moment === 'string' ? 0 : moment.microseconds % 1e6;
	}

	/** ISO 8601 in UTC with every decimal, or `infinity` or `-infinity`. */
	override toJSON(): string {
		if (typeof this[rest] === 'string') return this[rest];
		return this[rest] === 0 ? super.toJSON() : formatMoment(momentOf(this));
	}

	/** @internal */
	[inspect.custom](_depth: number, options: InspectOptionsStylized): string {
		return options.stylize(Number.isNaN(this.getTime()) ? 'Invalid Date' : this.toJSON(), 'date');
	}

	static {
		for (const name of Object.getOwnPropertyNames(Date.prototype).filter(name => name.startsWith('set'))) {
			const set = Reflect.get(Date.prototype, name) as (this: Date, ...parts: number[]) => number;
			Object.defineProperty(this.prototype, name, {
				writable: true,
				configurable: true,
				value(this: Timestamp, ...parts: number[]): number {
					this[rest] = 0;
					return set.apply(this, parts);
				},
			});
		}
	}
}

function assign(timestamp: Timestamp, value: string | Date | undefined): void {
	const moment = typeof value === 'string' ? parseMoment(value) : undefined;
	if (moment === undefined) {
		timestamp.setTime(new Date(value!).getTime());
		if (value instanceof Timestamp) timestamp[rest] = value[rest];
	} else if (typeof moment === 'string' || isDay(moment.year, moment.month, moment.day) || hasZeroPart(moment)) {
		assignMoment(timestamp, moment);
	} else {
		throw misfit('a day that the calendar has', value);
	}
}

function assignMoment(timestamp: Timestamp, moment: Moment): Timestamp {
	if (typeof moment === 'string') {
		timestamp.setTime(moment === 'infinity' ? lastTime : -lastTime);
		timestamp[rest] = moment;
		return timestamp;
	}

	const {year, month, day, microseconds} = moment;
	const time = daysSinceEpoch(year, month || 1, day || 1) * millisecondsPerDay + Math.floor(microseconds / 1000);
	timestamp.setTime(Math.max(-lastTime, Math.min(lastTime, time)));
	timestamp[rest] = Math.abs(time) <= lastTime && isDay(year, month, day) ? microseconds % 1000 : formatMoment(moment);
	return timestamp;
}

/** The timestamp that holds this moment. */
export function timestampOf(moment: Moment): Timestamp {
	return assignMoment(new Timestamp(0), moment);
}

/** The timestamp that lies `microseconds`, from 0 to 999, past a `Date`'s time. */
export function timestampAt(time: number, microseconds: number): Timestamp {
	const timestamp = new Timestamp(time);
	timestamp[rest] = microseconds;
	return timestamp;
}

/** All that a `Date` or a `Timestamp` holds. */
export function momentOf(date: Date): Moment {
	const extra = (date as Partial<Timestamp>)[rest] ?? 0;
	if (typeof extra === 'string') return parseMoment(extra)!;
	const time = date.getTime();
	if (Number.isNaN(time)) throw new ValueError('expected a valid Date, got an Invalid Date');
	const days = Math.floor(time / millisecondsPerDay);
	const {year, month, day} = dayAt(days);
	return {year, month, day, microseconds: (time - days * millisecondsPerDay) * 1000 + extra};
}
