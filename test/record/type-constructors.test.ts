// Process: units
import {inspect} from 'node:util';
import test from 'ava';
import {Range, UsageError, ValueError, jsonNull, types} from '../../source/index.js';

const people = types.array(types.record({id: types.bigint, tags: types.hstore, name: types.text}));

test('types make and parse values with no connection', t => {
	const value = people.new([{id: 1, name: 'a b'}]).append({tags: {k: null}});
	t.is(String(value), String.raw`{"(1,,\"a b\")","(,\"\"\"k\"\"=>NULL\",)"}`);
	t.deepEqual(people.parse(String(value)).toJSON(), [
		{id: '1', tags: null, name: 'a b'},
		{id: null, tags: {k: null}, name: null},
	]);
	t.deepEqual(types.row(types.integer, types.boolean).parse('(1,t)').val(), [1, true]);
	t.deepEqual(types.range(types.numeric()).parse('[1.0,)').val(), new Range({lower: '1.0'}));
	t.true(types.text.new().isNull());
	t.false(types.json.new(jsonNull).isNull());
	t.is(inspect(types.bigint.new(5)), 'Value<bigint> 5n');
	const grid = types.array(types.array(types.integer));
	t.deepEqual(grid.parse('{{1},{2}}').val(), [[1], [2]]);
	t.is(String(grid.new([[1], [2]])), '{{1},{2}}');
});

test('types refuse bad values and bad arguments', t => {
	t.throws(() => people.new([{id: 'x'}]), {instanceOf: ValueError, message: /\[0]\.id/});
	t.throws(() => people.parse('{"(1,,a)"'), {instanceOf: ValueError, message: /position/});
	t.throws(() => types.enum('a').new('b' as never), {instanceOf: ValueError});
	t.throws(() => types.numeric(3, 1).new('100'), {instanceOf: ValueError});
	for (const make of [types.array, types.range, types.row, types.record, types.custom, types.varchar, types.enum]) {
		for (const argument of [undefined, null, 1.5]) t.throws(() => make(argument as never), {instanceOf: UsageError});
	}
});
