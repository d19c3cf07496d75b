import {serverEngines, testOn} from '../helpers/engines.js';
import {changes, sweep} from '../transactions/sweep.js';

for (const [seed, change] of (Object.keys(changes) as (keyof typeof changes)[]).entries()) {
	testOn(
		serverEngines,
		`a write that is interrupted at any step is stored once or not at all, after ${change}`,
		(t, fixture) => sweep(t, fixture, change, {share: 1, seed}),
	);
}
