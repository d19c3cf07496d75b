import {pad} from './calendar.js';
import {trimZeros} from '../characters.js';

export const microsecondsPerDay = 86_400_000_000;

/** The source of a pattern for a time of day, with groups for hours, minutes, seconds and decimals. */
export const clockPattern = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?`;

/** The source of a pattern for an offset from UTC, as one group. */
export const offsetPattern = String.raw`(Z|UTC|[+-]\d\d(?::\d\d(?::\d\d)?|\d\d)?)`;

/** Microseconds since midnight, up to 24:00:00. Undefined if the clock has no such time, or it is finer than that. */
export function parseClock(hours = '0', minutes = '0', seconds = '0', decimals = ''): number | undefined {
	if (Number(minutes) > 59 || Number(seconds) > 59 || trimZeros(decimals).length > 6) return undefined;
	const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
	const time = whole * 1e6 + Number(decimals.slice(0, 6).padEnd(6, '0'));
	return time > microsecondsPerDay ? undefined : time;
}

/** Seconds east of UTC. Undefined past the server's limit of 15:59:59. */
export function parseOffset(text = 'Z'): number | undefined {
	const [hours = 0, minutes = 0, seconds = 0] = text.match(/\d\d/g)?.map(Number) ?? [];
	if (hours > 15 || minutes > 59 || seconds > 59) return undefined;
	return (hours * 3600 + minutes * 60 + seconds) * (text.startsWith('-') ? -1 : 1);
}

/** `HH:MM:SS`. */
export function formatClock(seconds: number): string {
	return `${pad(Math.floor(seconds / 3600))}:${pad(Math.floor(seconds / 60) % 60)}:${pad(seconds % 60)}`;
}

/** The decimals of a second as the server prints them: with their point and no final zeros, or nothing. */
export function formatDecimals(microseconds: number): string {
	return microseconds === 0 ? '' : `.${trimZeros(pad(microseconds, 6))}`;
}
