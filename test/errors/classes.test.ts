// Process: units
import test from 'ava';
import * as relvar from '../../source/index.js';
import type {RelationDefinition} from '../../source/catalog/definition.js';
import {isServerError, translate} from '../../source/mysql/wire/errors.js';

const {RelvarError} = relvar;

test('every error extends RelvarError, under its own name and code', t => {
	const classes = Object.entries(relvar).filter(([name]) => name.endsWith('Error')) as [string, typeof RelvarError][];
	const errors = classes.map(([, Kind]) => new Kind('Wrong'));
	t.true(errors.every((error, index) => error instanceof RelvarError && error.name === classes[index][0]));
	t.is(new Set(errors.map(error => error.code)).size, 17);
});

test("MySQL's own numbers and wording are understood", t => {
	const relation = (name: string) =>
		({
			schema: 'shop',
			name,
			columns: [{name: 'id'}],
			keys: [{name: 'PRIMARY', columns: ['id']}],
			indexes: [],
		}) as RelationDefinition;
	const packet = (errno: number, sqlState: string, message: string) =>
		Object.assign(new Error(message), {errno, sqlState});
	const read = (...parts: Parameters<typeof packet>) =>
		translate(packet(...parts), {text: 'INSERT INTO `shop`.`candy` (`id`) VALUES (?)'}, [
			relation('audit'),
			relation('candy'),
		]);
	for (const table of ['candy', 'audit']) {
		const error = read(1062, '23000', `Duplicate entry '1' for key '${table}.PRIMARY'`);
		t.like(error, {code: 'UNIQUE_VIOLATION', constraint: 'PRIMARY', table, column: 'id'});
	}

	t.like(read(3819, 'HY000', "Check constraint 'positive' is violated."), {
		code: 'CHECK_VIOLATION',
		constraint: 'positive',
		table: 'candy',
	});
	t.like(read(1264, '22003', "Out of range value for column 'id' at row 2"), {code: 'DATABASE', column: 'id'});
	t.like(read(1216, '23000', 'Cannot add or update a child row: a foreign key constraint fails'), {
		code: 'FOREIGN_KEY_VIOLATION',
	});
	t.like(read(4025, 'HY000', 'AUTOEXTEND_SIZE value should be between 4M and 64M.'), {code: 'DATABASE'});
	t.like(read(3572, 'HY000', 'Statement aborted because lock(s) could not be acquired immediately'), {code: 'TIMEOUT'});
	t.false(isServerError(packet(4031, 'HY000', 'The client was disconnected by the server because of inactivity.')));
	t.true(
		isServerError(
			packet(4031, 'HY000', "Referenced trigger 'x' for the given action time and event type does not exist"),
		),
	);
});
