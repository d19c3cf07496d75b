import type {Routine} from '../catalog/index.js';
import type {Database} from '../session/index.js';
import {type Extras, isUpToDate, moduleDifferences, moduleText} from './module.js';
import {type QueryFile, describeQueries} from './queries/describe.js';

/** The module that `relvar types` writes, under the options that the database was opened with. */
export function generateTypes(db: Database, extras: Extras = {}): string {
	return moduleText(db.context.catalog, extras);
}

/** One sentence for each difference between a module that was written earlier and the live catalog. */
export function compareTypes(text: string, db: Database, extras: Extras = {}): string[] {
	return moduleDifferences(text, db.context.catalog, extras);
}
/** Whether a module that was written earlier still says all that it did of the live catalog. */
export function checkTypes(text: string, db: Database, extras: Extras = {}): boolean {
	return isUpToDate(text, db.context.catalog, extras);
}

export function readRoutines({context}: Database): Promise<Routine[]> {
	return context.withConnection(connection => context.engine.routines.read(connection, {}));
}

/** Asks the server for what a module has besides the relations. */
export async function readExtras(db: Database, files?: readonly QueryFile[]): Promise<Extras> {
	return {routines: await readRoutines(db), queries: files && (await describeQueries(db.context, files))};
}

export {type QueryFile} from './queries/describe.js';
export {namedRoutines} from './routines.js';
export {generateDiagram} from './diagram.js';
