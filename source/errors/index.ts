export * from './classes.js';
export {checkArity, checkFlags, checkOptions, isDictionary, isOpaque, isRootPrototype, surplus} from './arguments.js';
export {describeValue, didYouMean, isError, messageOf, reword} from './wording.js';
export {atColumn, atPath} from './locate.js';
export {hideValues, namingColumns} from './violations.js';
