// Finds the row of a batch that an error is about. MySQL gives its number or its key only in the message.
import {type Cells, type Relation, bySqlName} from '../../catalog/index.js';
import {type DatabaseError, NotNullViolationError, UniqueViolationError, messageOf} from '../../errors/index.js';
import {textOf} from '../../record/index.js';

/** The rows of the statement that an error came from, for errors that give a row's number. */
export const failedRows = new WeakMap<Error, readonly Cells[]>();

export function blame(error: DatabaseError, relation: Relation, rows: readonly Cells[]): number | undefined {
	const sent = failedRows.get(error);
	const ordinal = sent?.length === 1 ? 1 : Number(/ at row (\d+)\.$/.exec(error.message)?.[1]);
	const indexes = (test: (row: Cells) => boolean): number[] => [...rows.keys()].filter(index => test(rows[index]!));
	if (sent?.[ordinal - 1]) return indexes(row => row === sent[ordinal - 1])[0];
	if (error instanceof UniqueViolationError) {
		const columns = relation.facts.keys.find(key => key.name === error.constraint)?.columns ?? [];
		const printed = /^Duplicate entry '(.*)' for key/s.exec(messageOf(error.cause))?.[1];
		const found = indexes(row => columns.map(({index}) => textOf(row[index])).join('-') === printed);
		// Of two rows with one key, the first is stored and the second collides.
		return found[1] ?? found[0];
	}

	const column = bySqlName(relation.columns, error.column);
	if (!(error instanceof NotNullViolationError) || !column || relation.facts.definition.triggered) return undefined;
	const required = column.default === undefined;
	return indexes(row => row[column.index] === null || (required && row[column.index] === undefined))[0];
}
