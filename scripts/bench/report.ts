import type {Work} from './work.js';

/** A work with each contender's median. */
export interface Measured {
	work: Work;
	costs: Record<string, number>;
}

export const ratio = (value: number) => value.toFixed(2);
export const milliseconds = (value: number) =>
	`${value < 100 ? value.toFixed(1) : Math.round(value).toLocaleString('en')} ms`;
export const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;

export function table(head: string[], rows: string[][]): string {
	return [head, head.map(() => '---'), ...rows].map(cells => `| ${cells.join(' | ')} |`).join('\n');
}

export const ratioOf = ({work, costs}: Measured) => costs.relvar / costs[work.against];

/** One row for each work: relvar's median, and its ratio to each peer's, the named peer first. */
export function ratiosTable(results: Measured[]): string {
	const rows = results.map(result => {
		const {work, costs} = result;
		const others = Object.keys(costs).filter(name => name !== 'relvar' && name !== work.against);
		return [
			work.title,
			(work.heap ? megabytes : milliseconds)(costs.relvar),
			`**${ratio(ratioOf(result))}** of ${work.against}`,
			others.map(name => `${ratio(costs.relvar / costs[name])} of ${name}`).join(', '),
		];
	});
	return table(['Work', 'relvar', 'Ratio', 'To the other peers'], rows);
}
