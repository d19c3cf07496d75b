import {ValueError} from '../../errors/index.js';
import type {Codec, Field} from '../codec.js';
import {markJsonNull} from '../json/null.js';
import {encodeMember, quote, quotingTest} from './member.js';
import {misfit} from '../misfit.js';
import {checkFields, hasProperties, setOwn} from '../objects.js';
import {compositeShape, decodeInOnePass} from './fast-literal-reader.js';
import {Scanner} from './scanner.js';

const needsQuotes = quotingTest('(),');

/** The plain path: parses any composite literal, and hands the text of each field to its codec. */
export function readComposite(text: string, fields: readonly Field[], tuple: boolean): object {
	const scanner = new Scanner('composite', text);
	const composite = tuple ? [] : {};
	scanner.skipSpaces();
	scanner.expect('(');
	for (const [index, {name, codec}] of fields.entries()) {
		if (index > 0 && !scanner.take(',')) throw scanner.expected(`${fields.length} fields`);
		const key = tuple ? index : name;
		const start = scanner.at;
		const field = scanner.field(')');
		try {
			const value = field === null ? null : codec.decode(field);
			if (value === null && field !== null && codec.kind === 'json') markJsonNull(composite, key, true);
			setOwn(composite, String(key), value);
		} catch (error) {
			throw scanner.locate(error, start, key);
		}
	}

	if (!scanner.take(')')) throw scanner.expected(`")" after ${fields.length} fields`);
	scanner.end();
	return composite;
}

/** A composite, read as a plain object, or with `tuple` as an array. It takes either form. */
export function compositeCodec(fields: readonly Field[], {tuple = false}: {tuple?: boolean} = {}): Codec {
	const names = new Set(fields.map(({name}) => name));
	// A class may supply a field by a getter, but what every object inherits is never data.
	const ownOnly = fields.map(({name}) => name in Object.prototype);

	const codec: Codec = {
		name: 'record',
		kind: 'composite',
		mutable: true,
		listLike: tuple,
		fields,
		decode: decodeInOnePass(compositeShape(fields, tuple), text => readComposite(text, fields, tuple)),
		encode(value) {
			const positional = Array.isArray(value);
			if (positional) {
				if (value.length !== fields.length) {
					throw new ValueError(`expected ${fields.length} fields, got an array of ${value.length}`);
				}
			} else if (hasProperties(value)) {
				checkFields('the composite', value, names);
			} else {
				throw misfit(tuple ? `an array of ${fields.length} fields` : 'an object', value);
			}

			let text = '(';
			for (let index = 0; index < fields.length; index++) {
				const field = fields[index]!;
				const key = positional ? index : field.name;
				const given = ownOnly[index] && !Object.hasOwn(value, key) ? null : (value as Record<string, unknown>)[key];
				const member = encodeMember(field.codec, given ?? null, value, key);
				if (index > 0) text += ',';
				if (member !== null) text += needsQuotes(member) ? quote(member, '"') : member;
			}

			return `${text})`;
		},
	};
	if (!fields.some(field => field.codec.unbounded)) return codec;
	const unbounded = fields.map(field => ({name: field.name, codec: field.codec.unbounded ?? field.codec}));
	return {...codec, unbounded: compositeCodec(unbounded, {tuple})};
}
