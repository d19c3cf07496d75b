// Columns are not properties, and `record.name = 'x'` must not pass for a change. None of this costs a record anything.
import {UsageError} from '../errors/index.js';

/** A member that a `Value` has, such as a column or a field, cannot be assigned. Any other name is the program's own. */
function assign(target: object, name: string | symbol, value: unknown, hasMember: HasMember): boolean {
	if (typeof name === 'string' && hasMember(target, name))
		throw new UsageError(`Assigning to .${name} would change nothing. Use set('${name}', value).`);
	return Reflect.defineProperty(target, name, {value, writable: true, enumerable: true, configurable: true});
}

type HasMember = (target: object, name: string) => boolean;

/** Hears each assignment to a name that nothing above `root` in a chain of prototypes has. */
export function guardUnknownNames(root: object, hasMember: HasMember): void {
	const set = (_: object, name: string | symbol, value: unknown, target: object): boolean =>
		assign(target, name, value, hasMember);
	Object.setPrototypeOf(root, new Proxy({}, {set}));
}

/** Does the same for a prototype's own names, since a column may well be called `state`, `values` or `type`. */
export function guardOwnNames(prototype: object, hasMember: HasMember): void {
	for (const [name, own] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
		if (name === 'constructor') continue;
		const method: unknown = own.value;
		Object.defineProperty(prototype, name, {
			configurable: true,
			// eslint-disable-next-line @typescript-eslint/unbound-method -- It stays a getter of the same object.
			get: own.get ?? (() => method),
			set(this: object, value: unknown) {
				assign(this, name, value, hasMember);
			},
		});
	}
}
