import type {Shape} from '../catalog/index.js';
import type {Stored} from '../types/index.js';
import {RecordValue} from './value.js';

/**
 * Keeps the values that a record has handed out and that can be changed in place, by column. It is a base class, and the
 * first three have fields of their own, since an array for each row adds some 7% to the heap of a large result.
 */
export abstract class WatchingRecord extends RecordValue {
	#first: unknown;
	#second: unknown;
	#third: unknown;
	/** The values of further slots. Past the last slot, in the same order, is what each encoded to when last looked at. */
	#more: unknown[] | undefined;

	protected get watching(): boolean {
		return (this.#first ?? this.#second ?? this.#third ?? this.#more) !== undefined;
	}

	protected watched({slots}: Shape, index: number): unknown {
		const slot = slots[index]!;
		if (slot < 0) return undefined;
		return slot === 0 ? this.#first : slot === 1 ? this.#second : slot === 2 ? this.#third : this.#more?.[slot];
	}

	protected watch({slots, slotCount}: Shape, index: number, value: object | undefined): void {
		const slot = slots[index]!;
		if (slot === 0) this.#first = value;
		else if (slot === 1) this.#second = value;
		else if (slot === 2) this.#third = value;
		else if (slot > 2) (this.#more ??= new Array<unknown>(slotCount))[slot] = value;
	}

	protected unwatch(shape: Shape, index: number): void {
		if (this.watched(shape, index) === undefined) return;
		this.watch(shape, index, undefined);
		if (this.#more) this.#more[shape.slotCount + shape.slots[index]!] = undefined;
	}

	protected unwatchAll(): void {
		this.#first = this.#second = this.#third = this.#more = undefined;
	}

	/** Notes what a watched value encodes to now, and gives what it did the last time. */
	protected noteSeen({slots, slotCount}: Shape, index: number, cell: Stored | null): Stored | undefined {
		const more = (this.#more ??= new Array<unknown>(slotCount * 2));
		const last = more[slotCount + slots[index]!] as Stored | undefined;
		more[slotCount + slots[index]!] = cell;
		return last;
	}
}
