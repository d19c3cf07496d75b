import {expectTypeOf} from 'expect-type';
import {type Infer, type Range, type Timestamp, types} from 'relvar';

expectTypeOf(types.bigint.parse('1').val()).toEqualTypeOf<bigint>();
expectTypeOf<Infer<typeof types.safeInteger>>().toEqualTypeOf<number>();
expectTypeOf<Infer<typeof types.boolean>>().toEqualTypeOf<boolean>();
expectTypeOf<Infer<typeof types.bytea>>().toEqualTypeOf<Buffer>();
expectTypeOf<Infer<typeof types.timestamptz>>().toEqualTypeOf<Timestamp>();
expectTypeOf<Infer<typeof types.json>>().toBeUnknown();
expectTypeOf(types.numeric(5, 2).new(1).val()).toEqualTypeOf<string>();
expectTypeOf(types.enum('a', 'b').new('a').val()).toEqualTypeOf<'a' | 'b'>();
expectTypeOf(types.range(types.bigint).new({lower: 1}).val()).toEqualTypeOf<Range<bigint>>();
expectTypeOf(types.row(types.integer, types.text).new([1, null]).val()).toEqualTypeOf<[number | null, string | null]>();
expectTypeOf(
	types
		.array(types.array(types.integer))
		.new([[1]])
		.val(),
).toEqualTypeOf<((number | null)[] | null)[]>();

const person = types.record({id: types.bigint, tags: types.hstore, name: types.text});
type Person = {id: bigint | null; tags: Record<string, string | null> | null; name: string | null};
expectTypeOf(types.array(person).parse('{}').val()).toEqualTypeOf<(Person | null)[]>();
expectTypeOf(person.new({id: 1}).set('id', '2').get('id')).toEqualTypeOf<bigint | null>();
expectTypeOf(person.new({}).toObject()).toEqualTypeOf<Person>();

const link = types.custom({decode: text => new URL(text), encode: (url: URL) => url.href});
expectTypeOf(
	types
		.array(link)
		.new([new URL('tag:a')])
		.val(),
).toEqualTypeOf<(URL | null)[]>();
const inferred = types.custom({decode: text => text.split(' '), encode: words => words.join(' ')});
expectTypeOf(inferred.parse('a b').val()).toEqualTypeOf<string[]>();

// @ts-expect-error -- The label is unknown.
types.enum('a', 'b').new('c');
// @ts-expect-error -- The field is unknown.
person.new({nme: 'x'});
// @ts-expect-error -- The field is unknown.
person.new({}).get('nme');
// @ts-expect-error -- The member is of the wrong kind.
types.array(person).new([{name: 5}]);
// @ts-expect-error -- A field is missing.
types.row(types.integer, types.text).new([1]);
// @ts-expect-error -- It is no type.
types.array('text');
