import {inspect} from 'node:util';
import {DatabaseError} from '../../source/index.js';
import {everyEngine, testOn} from '../helpers/engines.js';
import {make} from '../write/support.js';

testOn(everyEngine, 'a violation names its constraint and columns, and shows no value', async (t, {db, isPostgres}) => {
	await db.exec(`CREATE TABLE team (code varchar(40) PRIMARY KEY);
		CREATE TABLE login (id integer PRIMARY KEY, hash varchar(40), salt integer NOT NULL, low integer, high integer, team varchar(40),
			CONSTRAINT one_hash UNIQUE (hash, salt), CONSTRAINT ordered CHECK (low < high), CONSTRAINT in_team FOREIGN KEY (team) REFERENCES team (code))`);
	const hash = ['hunter', "2' for key 'x)=("].join('');
	await db.insert(db.new('login', {id: 1, hash, salt: 1}));
	const cases: [object, RegExp][] = [
		[{salt: 1}, /one_hash.*hash, salt/],
		[{salt: 2, low: 2, high: 1}, /ordered.*low, high/],
		[{salt: 2, team: hash}, /in_team.*team/],
		[{salt: null}, /salt/],
	];
	for (const [values, message] of cases) {
		const rows = [
			{id: 3, salt: 3},
			{id: 2, hash, ...values},
		];
		for (const write of [
			() => db.insert(db.new('login', rows[1])),
			() => db.upsert(make(db, 'login', rows)),
			() => db.copy('login', rows),
		]) {
			const error = await t.throwsAsync(write, {instanceOf: DatabaseError, message});
			t.notRegex([error.stack, inspect(error, {depth: 9}), JSON.stringify(error)].join(), /hunter/);
			if (isPostgres) t.regex(error.detail!, /hunter/);
		}
	}

	await db.exec('CREATE VIEW salted AS SELECT * FROM login WHERE salt > 0 WITH CHECK OPTION');
	t.notRegex(
		inspect(await t.throwsAsync(db.copy('salted', [{id: 2, hash, salt: 0}]), {message: /check option/i})),
		/hunter/,
	);
	const error = await t.throwsAsync(db.insert(db.new('login', {id: 2, hash, salt: 1})), {instanceOf: DatabaseError});
	t.regex(error.detail ?? (error.cause as Error).message, /hunter/);
});
