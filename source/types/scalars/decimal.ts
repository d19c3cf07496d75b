/** A decimal number as `digits` times ten to the `exponent`. */
export interface Decimal {
	negative: boolean;
	/** With no leading zeros, so empty for zero. Trailing zeros stay, since they show the scale. */
	digits: string;
	exponent: number;
}

const pattern = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;

/** Splits decimal text, with or without an exponent. Undefined for any other text. */
export function parseDecimal(text: string): Decimal | undefined {
	const match = pattern.exec(text);
	if (!match) return undefined;
	const [, sign, whole = '', fraction = '', exponent = '0'] = match;
	if (whole === '' && fraction === '') return undefined;
	return {
		negative: sign === '-',
		digits: (whole + fraction).replace(/^0+/, ''),
		exponent: Number(exponent) - fraction.length,
	};
}
