import type {Database} from '../session/index.js';
import {isUpToDate, moduleDifferences, moduleText} from './module.js';

/** The module that `relvar types` writes, under the options that the database was opened with. */
export function generateTypes(db: Database): string {
	return moduleText(db.executor.catalog);
}

/** One sentence for each difference between a module that was written earlier and the live catalog. */
export function compareTypes(text: string, db: Database): string[] {
	return moduleDifferences(text, db.executor.catalog);
}
/** Whether a module that was written earlier still says all that it did of the live catalog. */
export function checkTypes(text: string, db: Database): boolean {
	return isUpToDate(text, db.executor.catalog);
}

export {generateDiagram} from './diagram.js';
