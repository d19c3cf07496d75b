/** Whether a UTF-16 code unit is 0 to 9. */
export function isDigit(code: number): boolean {
	return code >= 48 && code <= 57;
}

/** Whether a code unit can continue a bare name. The servers take everything outside ASCII for a letter. */
export function isWordPart(code: number): boolean {
	return (
		(code >= 97 && code <= 122) ||
		(code >= 65 && code <= 90) ||
		isDigit(code) ||
		code === 95 ||
		code === 36 ||
		code > 127
	);
}

/** Whether a code unit is white space to a server. */
export function isSpace(code: number): boolean {
	return code === 32 || (code >= 9 && code <= 13);
}
