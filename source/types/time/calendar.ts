/** A day of the proleptic Gregorian calendar. The year 0 is 1 BC. */
export interface Day {
	year: number;
	month: number;
	day: number;
}

export const millisecondsPerDay = 86_400_000;

// The calendar repeats every 400 years. Years here start in March, which puts the leap day last.
const daysPerCycle = 146_097;
const daysBeforeEpoch = 719_468;

/** Days since 1970-01-01, for any year. `Date.UTC` stops at 275760 and takes 0 to 99 for the 1900s. */
export function daysSinceEpoch(year: number, month: number, day: number): number {
	const years = month > 2 ? year : year - 1;
	const leapDays = (years >> 2) - Math.floor(years / 100) + Math.floor(years / 400);
	const beforeMonth = ((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0;
	return years * 365 + leapDays + beforeMonth + day - 1 - daysBeforeEpoch;
}

/** The inverse of `daysSinceEpoch`. */
export function dayAt(days: number): Day {
	const cycle = Math.floor((days + daysBeforeEpoch) / daysPerCycle);
	const inCycle = (days + daysBeforeEpoch - cycle * daysPerCycle) | 0;
	const century = Math.min(3, (inCycle / 36_524) | 0);
	const inCentury = inCycle - century * 36_524;
	const years = ((4 * inCentury + 3) / 1461) | 0;
	const inYear = inCentury - ((1461 * years) >> 2);
	const months = ((5 * inYear + 2) / 153) | 0;
	return {
		year: cycle * 400 + century * 100 + years + (months < 10 ? 0 : 1),
		month: months < 10 ? months + 3 : months - 9,
		day: inYear - (((153 * months + 2) / 5) | 0) + 1,
	};
}

/** Whether the calendar has this day. */
export function isDay(year: number, month: number, day: number): boolean {
	if (month < 1 || month > 12 || day < 1) return false;
	if (day <= 28) return true;
	if (month === 2) return day === 29 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
	return day <= (month === 4 || month === 6 || month === 9 || month === 11 ? 30 : 31);
}

/** Whether this is MySQL's zero date, or a date whose month or day is zero. */
export function hasZeroPart({year, month, day}: Day): boolean {
	return (month === 0 || day === 0) && year >= 0 && year <= 9999 && month <= 12 && day <= 31;
}

/** The first day that PostgreSQL holds: 24 November 4714 BC. */
export const firstDay = daysSinceEpoch(-4713, 11, 24);

/** A number with zeros in front, to `width` digits. */
export function pad(value: number, width = 2): string {
	return String(value).padStart(width, '0');
}

/** `YYYY-MM-DD`, for a year that is not negative. */
export function formatDay(year: number, month: number, day: number): string {
	return `${pad(year, 4)}-${pad(month)}-${pad(day)}`;
}

/** PostgreSQL's spelling of an infinite date or time, if the text is one. */
export function infinityOf(text: string): 'infinity' | '-infinity' | undefined {
	if (!/^[+-]?infinity$/i.test(text)) return undefined;
	return text.startsWith('-') ? '-infinity' : 'infinity';
}
