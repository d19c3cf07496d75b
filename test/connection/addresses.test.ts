// Process: own
import {mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {tmpdir} from 'node:os';
import {join} from 'node:path';
import {inspect} from 'node:util';
import test from 'ava';
import fc from 'fast-check';
import {splitUrl} from '../../source/connection/target/address.js';
import {UsageError} from '../../source/errors/index.js';
import {mysqlEndpoints} from '../../source/mysql/target/index.js';
import {postgresEndpoints} from '../../source/postgres/target/index.js';
import {readParameters} from '../../source/postgres/target/libpq/parameters.js';
import {clearEnvironment, pool, withVariables} from '../helpers/targets.js';

// An endpoint connects only when it is asked to, and nothing here asks.
clearEnvironment();

const endpoints = (target: string) => (/^m\w+:/.test(target) ? mysqlEndpoints : postgresEndpoints)(target, {pool});
const labels = (target: string) => endpoints(target).map(({label}) => label);

for (const [target, expected] of Object.entries({
	'postgres://u@a,b:6000,[::1]:7000/d': ['a:5432', 'b:6000', '[::1]:7000'],
	'postgresql://%2Frun%2Fpg:6000/d': ['/run/pg/.s.PGSQL.6000'],
	'postgres:///d?host=/run/pg&port=6000': ['/run/pg/.s.PGSQL.6000'],
	'postgres://u:p@/d?host=a,b': ['a:5432', 'b:5432'],
	'host=a,::1 port=6000': ['a:6000', '[::1]:6000'],
	'host=db.example hostaddr=192.0.2.1': ['192.0.2.1:5432'],
	'mysql://u@a,b:6000,[::1]/d': ['a:3306', 'b:6000', '[::1]:3306'],
	'mariadb://u@/d?socket=/run/my.sock': ['/run/my.sock'],
	'mysql://u@a/d?socketPath=%2Frun%2Fmy.sock': ['/run/my.sock'],
})) {
	test(`finds the hosts of ${target}`, t => {
		t.deepEqual(labels(target), expected);
	});
}

test('reads quotes, escapes and spaces in a key=value string', t => {
	t.deepEqual(readParameters(String.raw` user = 'o\'b r' password=a\ b\\ dbname='' options='-c a=b' host=`), {
		user: "o'b r",
		password: 'a b\\',
		options: '-c a=b',
	});
});

test('keeps a + and takes an @ where it cannot be misread', t => {
	t.like(readParameters('postgres://me@corp:p@ss+@h:1/d?application_name=a+b@c'), {
		user: 'me@corp',
		password: 'p@ss+',
		application_name: 'a+b@c',
	});
});

test('any escaped user, password and database come back', t => {
	const part = fc.string({unit: 'grapheme'}).filter(text => !text.includes('\0'));
	fc.assert(
		fc.property(part, part, part, (user, password, database) => {
			const [u, p, d] = [user, password, database].map(encodeURIComponent);
			t.like(splitUrl(`postgres://${u}:${p}@h/${d}`, []), {user, password, database});
		}),
	);
});

test('variables fill the gaps, and only the gaps', t => {
	withVariables({PGHOST: 'a,b', PGPORT: '1,2', PGUSER: 'env', PGDATABASE: 'shop', PGOPTIONS: '-c a=b'}, () => {
		t.deepEqual(
			postgresEndpoints(undefined, {pool}).map(({label}) => label),
			['a:1', 'b:2'],
		);
		t.like(readParameters('postgres://me@c:3'), {user: 'me', host: 'c', port: '3', dbname: 'shop', options: '-c a=b'});
	});
});

test('a service ranks between the target and the variables', t => {
	const directory = mkdtempSync(join(tmpdir(), 'relvar-service-'));
	t.teardown(() => rmSync(directory, {recursive: true}));
	const PGSERVICEFILE = join(directory, 'services');
	writeFileSync(PGSERVICEFILE, '[shop]\n# note\nhost=a\nuser=clerk\n[other]\nport=1\n');
	withVariables({PGSERVICEFILE, PGHOST: 'b'}, () => {
		t.deepEqual(readParameters('service=shop user=me'), {host: 'a', user: 'me', service: 'shop'});
		t.throws(() => readParameters('service=gone'), {instanceOf: UsageError, message: /"gone" is not defined/});
	});
});

for (const [target, message] of Object.entries({
	'postgres://h/d?sslmod=require': /"sslmod". Did you mean "sslmode"/,
	'postgres://h/d?sslmode=requir': /Did you mean "require"/,
	'postgres://h/d?sslmode=verify-ca': /needs the file of an authority/,
	'postgres://h/d?sslmode=require&sslrootcert=system': /verify-full/,
	'postgres://h/d?sslrootcert=/no/such/file': /Cannot read the certificate authority/,
	'postgres://h/d?sslnegotiation=direct': /needs sslmode=require/,
	'postgres://h/d?connect_timeout=soon': /number of seconds/,
	'postgres://h/d?sslmode': /no "="/,
	'postgres://h:70000/d': /port/,
	'postgres://::1/d': /brackets/,
	'postgres://[::1/d': /brackets/,
	'postgres:/h/d': /scheme/,
	'host=a,b,c port=1,2': /2 ports for 3 hosts/,
	"host=a user= 'open": /not closed/,
	'host=a dbnam=b': /Did you mean "dbname"/,
	shop: /neither/,
	'mysql://h/d?ssl-mod=required': /Did you mean "ssl-mode"/,
	'mysql://h/d?ssl-mode=yes': /must be one of/,
	'mysql://h/d?multipleStatements=true': /unknown parameter/,
	'mysql://a,b/d?socket=/s': /both a socket/,
})) {
	test(`refuses ${target}`, t => {
		t.throws(() => endpoints(target), {instanceOf: UsageError, message});
	});
}

test('no part of a badly escaped password shows, in an error or in a label', t => {
	const piece = fc.constantFrom('zq', '4711', '@', '/', '#', '?', ':', '%', '=', '&', ',', '[', ' ', "'");
	const password = fc.array(piece, {minLength: 1, maxLength: 7}).map(pieces => pieces.join(''));
	fc.assert(
		fc.property(password, text => {
			for (const target of [
				`postgres://u:${text}@h/d`,
				`mysql://u:${text}@h:1/d?ssl-mode=required`,
				`postgress://u:${text}@h/d`,
				`postgres://h/d?password=${text}`,
				`host=h password=${text}`,
			]) {
				let shown: string;
				try {
					shown = labels(target).join();
				} catch (error) {
					t.true(error instanceof UsageError, target);
					shown = (error as Error).message;
				}

				t.notRegex(shown, /zq|4711/, target);
			}
		}),
		{numRuns: 500},
	);
});

test('explains the failures of the network', t => {
	const failure = (code: string, message: string) => Object.assign(new Error(message), {code, client: 'hunter2!'});
	for (const scheme of ['postgres', 'mysql']) {
		const [{explain}] = endpoints(`${scheme}://u:hunter2!@db.example:1/d`);
		t.regex(explain(failure('ENOTFOUND', 'getaddrinfo ENOTFOUND')).message, /db\.example:1.*name was not found/);
		const both = new AggregateError([failure('ECONNREFUSED', 'on ::1'), failure('ECONNREFUSED', 'on 127.0.0.1')]);
		t.regex(explain(both).message, /on ::1; on 127\.0\.0\.1.*refused/);
		t.notRegex(inspect(explain(failure('ODD', 'echoed hunter2! back')), {depth: null}), /hunter2/);
	}
});
