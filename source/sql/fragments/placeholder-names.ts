import type {Dialect} from '../dialect.js';

/** Oracle refuses its reserved words as the names of bind variables. */
const oracleReserved = new Set(
	`access add all alter and any as asc audit between by char check cluster column column_value comment compress connect
	create current date decimal default delete desc distinct drop else exclusive exists file float for from grant group
	having identified immediate in increment index initial insert integer intersect into is level like lock long maxextents
	minus mlslabel mode modify nested_table_id noaudit nocompress not nowait null number of offline on online option or
	order pctfree prior privileges public raw rename resource revoke row rowid rownum rows select session set share size
	smallint start successful synonym sysdate table then to trigger uid union unique update user validate values varchar
	varchar2 view whenever where with`.split(/\s+/),
);

/** Leaves room for a suffix within the 128 characters that SQL Server and Oracle allow. */
const longestStem = 100;

/** Gives a function that names placeholders after their columns: `name`, then `name_2`, and never one name twice. */
export function placeholderNamer(dialect: Dialect): (column: string) => string {
	// Both hold lower case, since SQL Server and Oracle do not tell `Name` from `name`.
	const taken = new Set(dialect === 'oracle' ? oracleReserved : []);
	const uses = new Map<string, number>();
	return column => {
		const plain = column.replaceAll(/\W/g, '_').slice(0, longestStem);
		const stem = /^[a-z]/i.test(plain) ? plain : `p${plain}`;
		let use = uses.get(stem.toLowerCase()) ?? 0;
		let name: string;
		do {
			use++;
			name = use === 1 ? stem : `${stem}_${use}`;
		} while (taken.has(name.toLowerCase()));

		uses.set(stem.toLowerCase(), use);
		taken.add(name.toLowerCase());
		return name;
	};
}
