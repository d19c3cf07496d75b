export {
	type Pairs,
	checkParameters,
	parseChoice,
	parsePort,
	parseSeconds,
	timerDelay,
} from './target/address-parameters.js';
export {hostLabel, splitUrl} from './target/address.js';
export {type Failure, explainFailure, readFailure} from './target/connect-failure.js';
export type {Endpoint} from './target/endpoint.js';
export {Failover, type PooledEngine} from './failover.js';
export {type ConnectionSource, sourceOf} from './driver-pool.js';
export {RowBuffer, streamBatch} from './row-buffer.js';
export {Lock} from './lock.js';
export {LruCache, longestCached} from './lru-cache.js';
export type {Lease} from './pool.js';
export {Sockets, guardSocket} from './sockets.js';
export {type SslMode, type Tls, resolveTls, sslModes} from './target/tls.js';
export {type Hints, readHosted} from './target/hosted.js';
export {SharedReads} from './sharing/shared-reads.js';
