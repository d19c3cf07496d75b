/**
`customerId` and `CustomerID` become `customer_id`. A digit stays with the word before it, as in `sha256`.
*/
export function snakeCase(name: string): string {
	return name.replaceAll(/(?<=[\p{Ll}\p{N}])(?=\p{Lu})|(?<=\p{Lu})(?=\p{Lu}\p{Ll})/gu, '_').toLowerCase();
}

/** `address_line_2` becomes `addressLine2`, and `CustomerID` becomes `customerId`. Outer underscores are kept. */
export function camelCase(name: string): string {
	return snakeCase(name).replaceAll(/(?<=[^_])_+([^_])/gu, (_, first: string) => first.toUpperCase());
}

const irregularPlurals = new Map([
	['child', 'children'],
	['datum', 'data'],
	['foot', 'feet'],
	['goose', 'geese'],
	['half', 'halves'],
	['hero', 'heroes'],
	['knife', 'knives'],
	['leaf', 'leaves'],
	['life', 'lives'],
	['man', 'men'],
	['medium', 'media'],
	['mouse', 'mice'],
	['person', 'people'],
	['potato', 'potatoes'],
	['quiz', 'quizzes'],
	['shelf', 'shelves'],
	['tomato', 'tomatoes'],
	['tooth', 'teeth'],
	['wife', 'wives'],
	['wolf', 'wolves'],
	['woman', 'women'],
]);

const ownPlurals = new Set([
	'data',
	'equipment',
	'fish',
	'information',
	'media',
	'metadata',
	'people',
	'sheep',
	'staff',
]);

function plural(word: string): string {
	const irregular = irregularPlurals.get(word);
	if (irregular !== undefined) return irregular;
	if (word.endsWith('sis')) return `${word.slice(0, -2)}es`;
	if (/(?:ss|us|ias|x|z|ch|sh)$/.test(word)) return `${word}es`;
	if (word.endsWith('s') || ownPlurals.has(word)) return word;
	return /[^aeiou]y$/.test(word) ? `${word.slice(0, -1)}ies` : `${word}s`;
}

/** The table for a class: `OrderItem` gives `order_items`. */
export function tableOfClass(className: string): string {
	const name = snakeCase(className);
	const lastWord = name.lastIndexOf('_') + 1;
	return name.slice(0, lastWord) + plural(name.slice(lastWord));
}
