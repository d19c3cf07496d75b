import {describeValue, didYouMean, ValueError} from '../../errors/index.js';
import {textOf} from '../characters.js';
import type {Codec} from '../codec.js';

const mostListed = 10;

/** One of `labels`. It reads any label, since the server may have gained one since the catalog was read. */
export function enumCodec(labels: readonly string[]): Codec<string> {
	const known = new Set(labels);
	return {
		name: 'enum',
		kind: 'enum',
		mutable: false,
		labels,
		decode: textOf,
		encode(value) {
			if (typeof value === 'string' && known.has(value)) return value;
			const listed = labels.slice(0, mostListed).map(label => JSON.stringify(label));
			if (labels.length > mostListed) listed.push('…');
			const help = typeof value === 'string' ? didYouMean(value, labels) : '';
			throw new ValueError(
				`expected one of the labels (${listed.join(', ')}), got ${describeValue(value)}${help && `.${help}`}`,
			);
		},
	};
}
