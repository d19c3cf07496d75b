import {type Fragment, FragmentBuilder} from '../fragments/fragment.js';
import {type InsertParts, addOracleRows, addRows, insertFragment} from './statement-fragments.js';
import {sql} from '../fragments/tag.js';

/** An INSERT, and the quoted columns of the unique key that decides whether a row is already there. */
interface UpsertParts extends Pick<InsertParts, 'dialect' | 'table' | 'columns' | 'rows'> {
	key: readonly string[];
}

function onConflict(key: readonly string[], others: string[]): string {
	const assignments = others.map(column => `${column} = EXCLUDED.${column}`);
	return `ON CONFLICT (${key.join(', ')}) DO ${others.length === 0 ? 'NOTHING' : `UPDATE SET ${assignments.join(', ')}`}`;
}

/**
MySQL updates whichever row collides, on any unique key. The first assignment changes nothing if that row has the wanted
key, and otherwise fails the statement with a subquery of two rows. It names a column, so it cannot be evaluated early.
*/
function onDuplicateKey(key: readonly string[], others: string[]): string {
	const first = key[0]!;
	const sameKey = key.map(column => `${column} = VALUES(${column})`).join(' AND ');
	const guard = `${first} = IF(${sameKey}, ${first}, (SELECT ${first} UNION ALL SELECT ${first}))`;
	return `ON DUPLICATE KEY UPDATE ${[guard, ...others.map(column => `${column} = VALUES(${column})`)].join(', ')}`;
}

function merge({dialect, table, columns, rows, key}: UpsertParts, others: string[]): Fragment {
	const builder = new FragmentBuilder(`MERGE INTO ${table} `);
	if (dialect === 'oracle') {
		addOracleRows(builder.add('t USING ('), columns, rows);
		builder.add(') s');
	} else {
		// Without HOLDLOCK, two sessions can both find no row and both insert.
		addRows(builder.add('WITH (HOLDLOCK) AS t USING (VALUES '), rows);
		builder.add(`) AS s (${columns.join(', ')})`);
	}

	const pair = (column: string): string => `t.${column} = s.${column}`;
	return builder
		.add(` ON (${key.map(pair).join(' AND ')})`)
		.add(others.length === 0 ? '' : ` WHEN MATCHED THEN UPDATE SET ${others.map(pair).join(', ')}`)
		.add(` WHEN NOT MATCHED THEN INSERT (${columns.join(', ')})`)
		.add(` VALUES (${columns.map(column => `s.${column}`).join(', ')})`)
		.add(dialect === 'sqlserver' ? ';' : '')
		.build();
}

/** One statement that inserts each row, or updates the row that has its key. Every row sets every column. */
export function upsertFragment(parts: UpsertParts): Fragment {
	const {dialect, columns, key} = parts;
	const others = columns.filter(column => !key.includes(column));
	if (dialect === 'sqlserver' || dialect === 'oracle') return merge(parts, others);
	return insertFragment({
		...parts,
		conflict: sql.raw((dialect === 'mysql' ? onDuplicateKey : onConflict)(key, others)),
	});
}
