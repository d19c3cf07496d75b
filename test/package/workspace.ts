import test from 'ava';
import {type Workspace, createWorkspace} from '../../scripts/workspace.js';

/** A project that has relvar installed, from the start of the file's tests to their end. */
export let workspace: Workspace;

test.before(async () => {
	workspace = await createWorkspace();
});
test.after.always(() => workspace.remove());
