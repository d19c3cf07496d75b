import {type Measured, ratio, ratioOf} from './report.js';

const [width, labelWidth, barWidth, rowHeight, top] = [900, 430, 410, 24, 64];
const colours = {faster: '#2f7d5b', slower: '#c2571a', text: '#1f2328', quiet: '#656d76'};

/** A bar for each of relvar's ratios, with the peer at 1. */
export function chart(results: Measured[]): string {
	const rows = results.map(result => ({title: result.work.title, peer: result.work.against, value: ratioOf(result)}));
	const most = Math.max(1.6, ...rows.map(row => row.value));
	const x = (value: number) => (labelWidth + (value / most) * barWidth).toFixed(1);
	const bottom = top + rows.length * rowHeight;
	const text = (at: string | number, y: number, content: string, more = `fill="${colours.text}"`) =>
		`<text x="${at}" y="${y}" ${more}>${content}</text>`;
	const bars = rows.flatMap(({title, peer, value}, index) => {
		const y = top + index * rowHeight;
		const label = `${title.replaceAll('`', '')} <tspan fill="${colours.quiet}">/ ${peer}</tspan>`;
		return [
			text(labelWidth - 10, y + 15, label, `fill="${colours.text}" text-anchor="end"`),
			`<rect x="${labelWidth}" y="${y + 4}" width="${(Number(x(value)) - labelWidth).toFixed(1)}" height="14" fill="${value <= 1 ? colours.faster : colours.slower}"/>`,
			text(width - 12, y + 15, ratio(value), `fill="${colours.text}" text-anchor="end"`),
		];
	});
	return `${[
		`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${bottom + 12}" font-family="sans-serif" font-size="12" role="img">`,
		"<title>relvar's time as a ratio to a peer's</title>",
		'<rect width="100%" height="100%" fill="#fff"/>',
		text(
			12,
			22,
			"relvar's time (or heap) as a ratio to a peer's",
			`fill="${colours.text}" font-size="15" font-weight="bold"`,
		),
		text(12, 40, 'Shorter is better. Orange is worse than the peer.', `fill="${colours.quiet}"`),
		text(x(1), top - 8, 'the peer', `fill="${colours.quiet}" text-anchor="middle"`),
		`<path d="M${x(1)} ${top - 3}V${bottom}" stroke="${colours.quiet}" stroke-dasharray="3 3"/>`,
		...bars,
		'</svg>',
	].join('\n')}\n`;
}
