// Process: units
import test from 'ava';
import {readHosted} from '../../source/connection/target/hosted.js';
import {UsageError} from '../../source/index.js';

for (const [given, [query, hints = {}]] of Object.entries({
	'postgres://h/d?supa=base-pooler.x&uselibpqcompat=true': [''],
	'postgres://h/d?schema=App&connection_limit=3&pool_timeout=2': [
		'?search_path=%22App%22',
		{max: 3, acquireTimeoutMs: 2000},
	],
	'postgres://h/d?schema=app&pgbouncer=true': ['', {prepare: false, schemas: ['app']}],
	'postgres://h/d?ApplicationName=a%20b&prepareThreshold=0&user=u': [
		'?user=u&application_name=a%20b',
		{prepare: false},
	],
	'postgres://h/d?ssl=1': ['?sslmode=require'],
	'postgres://h/d?ssl=false': ['?sslmode=disable'],
	'postgres://h/d?sslmode=no-verify': ['?sslmode=require'],
	'postgres://h/d?sslmode=verify-full&ssl=true': ['?sslmode=verify-full'],
	'postgres://h/d?sslmode=require&ssl=false': ['?sslmode=require'],
	'postgres://h/d?sslaccept=strict&sslmode=prefer': ['?sslmode=prefer&sslmode=verify-full'],
	'mysql://h/d?ssl={"rejectUnauthorized":true}': ['?sslmode=verify-full'],
	'mysql://h/d?ssl=%7B%22rejectUnauthorized%22%3Afalse%7D': ['?sslmode=require'],
	'mysql://h/d?verifyServerCertificate=true&useSSL=true': ['?sslmode=verify-full'],
	'mysql://h/d?sslMode=VERIFY_IDENTITY&connectTimeout=1500&reconnect=true': [
		'?ssl-mode=VERIFY_IDENTITY&connect_timeout=1.5',
	],
	'mysql://h/d?schema=a&unknown=1': ['?schema=a&unknown=1'],
	'postgres://u:a?schema=b@h/d': ['?schema=b@h/d'],
} as Record<string, [string, object?]>)) {
	test(`reads ${given}, however it is wrapped`, t => {
		for (const target of [given, ` ${given}\r\n`, `"${given}"`, `\uFEFF'${given}' `, `jdbc:${given}`])
			t.deepEqual(readHosted(target), {address: given.split('?')[0] + query, hints});
	});
}

for (const target of [
	'postgres://h/d?ssl=marzipan',
	'mysql://h/d?ssl={"ca":"marzipan"}',
	'mysql://h/d?sslaccept=marzipan',
	'mysql://h/d?serverTimezone=marzipan',
	'postgres://h/d?connection_limit=0',
	'host=/no/socket;user=u;password=marzipan',
	'postgres://h/d;Password=marzipan',
	'postgres://h/d&password=marzipan',
]) {
	test(`refuses ${target}, and shows none of it`, t => {
		t.notRegex(t.throws(() => readHosted(target), {instanceOf: UsageError}).message, /marzipan/);
	});
}
