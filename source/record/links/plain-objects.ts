import {UsageError} from '../../errors/index.js';
import {setOwn} from '../../types/index.js';
import type {Row} from '../row.js';

/** The options of `toObject`. */
export interface ObjectOptions {
	/** Adds the links that are loaded, as nested objects. */
	readonly links?: boolean | undefined;
	/** Gives each value as `toJSON()` does, ready for `JSON.stringify`. */
	readonly json?: boolean | undefined;
}

export function collision(relation: string, name: string): UsageError {
	return new UsageError(
		`"${name}" is both a column and a link of this ${relation}. Load the link under an alias, as in with({other: link => link('${name}')}).`,
	);
}

/** A record as a plain object, with its links. `around` holds the records that it is nested in. */
export function withLinks(record: Row, around: Row[] = []): Record<string, unknown> {
	const object = record.toObject();
	const {links} = record;
	if (!links) return object;
	if (around.includes(record))
		throw new UsageError(`This ${record.relation.name} is among its own links, so it cannot be a nested object.`);
	around.push(record);
	links.each(record.isNew, (name, value) => {
		if (Object.hasOwn(object, name)) throw collision(record.relation.name, name);
		if (typeof value === 'function') setOwn(object, name, value());
		else if (Array.isArray(value))
			setOwn(
				object,
				name,
				value.map(member => withLinks(member, around)),
			);
		else setOwn(object, name, value && withLinks(value, around));
	});
	around.pop();
	return object;
}
