export {
	type Pairs,
	checkParameters,
	parseChoice,
	parsePort,
	parseSeconds,
	timerDelay,
} from './target/address-parameters.js';
export {hostLabel, splitUrl} from './target/address.js';
export {BaseConnection, ConnectionLost, ForeignTransaction} from './base-connection.js';
export {type Failure, explainFailure, readFailure} from './target/connect-failure.js';
export type {Endpoint} from './target/endpoint.js';
export {Failover} from './failover.js';
export {checkLimits, onAbort, signalFor, unlessAborted, withinLimits} from './limits.js';
export {Loans} from './loans.js';
export {LruCache, longestCached} from './lru-cache.js';
export type {ConnectionSource} from './pool.js';
export {type Outcome, Reporter, callListener, warn} from './reporter.js';
export {Sockets, guardSocket} from './sockets.js';
export {type SslMode, type Tls, resolveTls, sslModes} from './target/tls.js';
export {type Hints, readHosted} from './target/hosted.js';
