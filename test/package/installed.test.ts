// Needs: postgres
// Process: own
// These share a process, since building the package and starting the compiler take longer than their checks.
import 'ava';
import './manual.js';
import './public-types.js';
