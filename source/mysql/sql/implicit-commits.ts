const committing = new Set(
	'alter rename truncate grant revoke lock unlock flush check optimize repair install uninstall import cache change start stop shutdown backup'.split(
		' ',
	),
);

export function commitsImplicitly([first = '', ...rest]: readonly string[]): boolean {
	switch (first) {
		case 'set':
			// MariaDB's SET STATEMENT … FOR runs another statement.
			if (rest[0] === 'statement')
				return rest.includes('for') && commitsImplicitly(rest.slice(rest.indexOf('for') + 1));
			return rest.includes('autocommit') || rest[0] === 'password' || (rest[0] === 'default' && rest[1] === 'role');
		case 'analyze':
			return rest.includes('table') || rest.includes('tables');
		case 'load':
			return rest[0] === 'index';
		case 'reset':
			return rest[0] !== 'persist';
		case 'create':
		case 'drop':
			return rest[0] !== 'prepare' && rest[rest[0] === 'or' ? 2 : 0] !== 'temporary';
		default:
			return committing.has(first);
	}
}
