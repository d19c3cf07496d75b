import {type CallContext, warn} from '../engine/index.js';
import {didYouMean} from '../errors/index.js';

/** Warns of each key of the `types` option that changes nothing. It is no error, since a migration may yet make what it names. */
export async function warnOfUnknownTypes(context: CallContext): Promise<void> {
	const {catalog, engine} = context;
	const {types} = catalog.settings;
	if (types.size === 0) return;
	const known = new Set(catalog.relations.flatMap(({columns}) => columns.flatMap(({native}) => native.base)));
	const isColumn = (key: string): boolean =>
		[...key.matchAll(/\./g)].some(({index}) => catalog.find(key.slice(0, index)));
	const doubted = [...types.keys()].filter(
		key => !known.has(key) && !(key.includes('.') && (catalog.isEmpty || isColumn(key))),
	);
	if (doubted.length === 0) return;
	for (const key of await context.withConnection(connection => engine.unknownTypes(connection, doubted)))
		warn(
			`The option types has the key "${key}", which names no type or column as the catalog spells it.${didYouMean(key, known)}`,
		);
}
