import {serverEngines, testOn} from '../helpers/engines.js';
import {changes, sweep} from './sweep.js';

// `npm run test:production` tries every step.
for (const [seed, change] of (Object.keys(changes) as (keyof typeof changes)[]).entries()) {
	testOn(serverEngines, `an interrupted write is stored once or not at all, after ${change}`, (t, fixture) =>
		sweep(t, fixture, change, {share: 0.06, seed}),
	);
}
