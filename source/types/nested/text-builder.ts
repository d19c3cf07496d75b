const piecesPerBlock = 512;

/** The same text, with the pieces that it was joined from merged into one run. Reading a character does that. */
export function flat(text: string): string {
	text.charCodeAt(0);
	return text;
}

/**
 * Joins any number of pieces. With `+=` alone, each piece stays an object of its own until the text is used, and the
 * millions in a long literal make the garbage collector take far more than linear time.
 */
export class TextBuilder {
	#text = '';
	#block = '';
	#pieces = 0;

	add(piece: string): void {
		this.#block += piece;
		if (++this.#pieces % piecesPerBlock === 0) {
			this.#text += flat(this.#block);
			this.#block = '';
		}
	}

	/** All the pieces so far, and then `last`. */
	finish(last = ''): string {
		return this.#text + this.#block + last;
	}
}
