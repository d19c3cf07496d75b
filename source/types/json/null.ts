class JsonNull {
	// Without a private member, any object with a `toJSON` would have this type.
	declare private readonly brand: never;

	toJSON(): null {
		return null;
	}

	toString(): string {
		return 'null';
	}
}

/** Writes JSON's `null` to a JSON column, where a plain `null` writes SQL NULL. */
export const jsonNull = new JsonNull();
Object.freeze(jsonNull);

const marks = new WeakMap<object, Set<string>>();

/** Whether this member of an array or a composite is a `null` that stands for JSON's null, not for SQL NULL. */
export function holdsJsonNull(container: object, key: string | number): boolean {
	return marks.get(container)?.has(String(key)) === true && (container as Record<string, unknown>)[key] === null;
}

/** Says whether a `null` at this member of an array or a composite stands for JSON's null. */
export function markJsonNull(container: object, key: string | number, marked: boolean): void {
	const keys = marks.get(container);
	if (!marked) keys?.delete(String(key));
	else if (keys) keys.add(String(key));
	else marks.set(container, new Set([String(key)]));
}
