export {batches, cellsOf, columnsSet, quotedNames, sizeOf, valuesRow} from './batches.js';
export {type RowState, canonical, keyText, overlay} from './cells.js';
export {cellsFrom} from './intake.js';
export {packer} from './packed-rows.js';
export {Row, recordMaker} from './row.js';
export {textOf} from './slot.js';
export {type AnyType, type Infer, codecOf, types} from './type-constructors.js';
export {RecordValue, Value, checkColumns} from './value.js';
