export type {
	ColumnDefinition,
	ForeignKeyDefinition,
	IndexDefinition,
	TableDefinition,
	TableSpec,
} from './ensure/definitions.js';
export {type EnsureOptions, type EnsureResult, ensure} from './ensure/ensure.js';
export {type MigrateOptions, type MigrationProgress, migrate} from './migrate.js';
export {type MigrationStatus, migrationStatus} from './status.js';
