import {textOf} from '../characters.js';
import {clockPattern, formatClock, formatDecimals, offsetPattern, parseClock, parseOffset} from './clock.js';
import type {Codec} from '../codec.js';
import {misfit} from '../misfit.js';

const pattern = new RegExp(`^${clockPattern}(?: ?${offsetPattern})?$`, 'i');

/** PostgreSQL's time of day, read as a string. With `zone` it has an offset, which is UTC where none is given. */
export function timeCodec({zone = false}: {zone?: boolean} = {}): Codec<string> {
	const expected = zone ? 'a time such as "13:45:00.123456+02"' : 'a time with no offset, such as "13:45:00.123456"';
	return {
		name: zone ? 'time with time zone' : 'time without time zone',
		kind: 'time',
		mutable: false,
		decode: textOf,
		encode(value) {
			const match = typeof value === 'string' ? pattern.exec(value) : null;
			// The server would drop the offset of a zoneless time in silence.
			if (!match || (!zone && match[5] !== undefined)) throw misfit(expected, value);
			const time = parseClock(match[1], match[2], match[3], match[4]);
			const offset = parseOffset(match[5]);
			if (time === undefined || offset === undefined) throw misfit(expected, value);
			const clock = formatClock(Math.floor(time / 1e6)) + formatDecimals(time % 1e6);
			if (!zone) return clock;
			return clock + (offset < 0 ? '-' : '+') + formatClock(Math.abs(offset)).replace(/(?::00){1,2}$/, '');
		},
	};
}
