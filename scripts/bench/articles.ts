// A second table, so that nothing is tuned to the first: long text beyond ASCII, two times, and no array or JSON.
import {createHash} from 'node:crypto';
import type {Database, RecordValue} from 'relvar';
import {type ServerName, serverNames, serverTitles} from '../servers/index.js';
import {mysqlClients, postgresClients} from './clients.js';
import {sink} from './items.js';
import type {Contender, Contest, Work} from './work.js';

const table = (time: string, options = '') => `CREATE TABLE article (id integer PRIMARY KEY, title varchar(200),
	author varchar(80), body text, views integer, score double precision, created_at ${time}, updated_at ${time}) ${options}`;

const sentences = [
	'The quick brown fox “jumps” over the lazy dog, and then it goes on in plain English for a while. ',
	'Zwölf Boxkämpfer jagen Viktor quer über den großen Sylter Deich. ',
	'Съешь же ещё этих мягких французских булок, да выпей чаю. ',
	'敏捷的棕色狐狸跳过了那只懒狗 🦊。',
];

const article = (n: number) => ({
	id: n,
	title: `Überschrift ${n} – café`,
	author: n % 3 ? `Author ${n % 500}` : `Zoë Müller ${n % 500}`,
	body: sentences[n % sentences.length].repeat(2 + (n % 11)),
	views: n * 13,
	score: n / 3,
	created_at: new Date(1_600_000_000_000 + n * 77_777),
	updated_at: n % 5 ? new Date(1_700_000_000_000 + n * 7777) : null,
});

type Article = ReturnType<typeof article>;

function touchObject(row: Article) {
	sink[0] = row.id;
	sink[1] = row.title;
	sink[2] = row.author;
	sink[3] = row.body;
	sink[4] = row.views;
	sink[5] = row.score;
	sink[6] = row.created_at;
	sink[7] = row.updated_at;
}

function touchRecord(record: RecordValue) {
	sink[0] = record.get('id');
	sink[1] = record.get('title');
	sink[2] = record.get('author');
	sink[3] = record.get('body');
	sink[4] = record.get('views');
	sink[5] = record.get('score');
	sink[6] = record.get('created_at');
	sink[7] = record.get('updated_at');
}

function reading<Row>(fetch: () => Promise<unknown>, touch: (row: Row) => void): Contender<Row[]> {
	return {
		async run() {
			const rows = (await fetch()) as Row[];
			for (const row of rows) touch(row);
			return rows;
		},
		digest: rows => createHash('sha1').update(JSON.stringify(rows)).digest('hex'),
	};
}

const ways = {
	'as `rows()`': (db: Database) => reading(() => db.from('article').rows(), touchObject),
	'as records, every field': (db: Database) => reading(() => db.from('article').fetch(), touchRecord),
	'as records, two fields': (db: Database) =>
		reading<RecordValue>(
			() => db.from('article').fetch(),
			record => {
				sink[0] = record.get('id');
				sink[1] = record.get('title');
			},
		),
};

async function clientsOf(server: ServerName) {
	if (server === 'postgres') {
		const {db, sql, close} = await postgresClients(table('timestamptz'));
		return {db, close, peer: () => sql`SELECT * FROM article`};
	}

	const {db, pool, close} = await mysqlClients(server, table('datetime(6)', 'CHARSET utf8mb4'));
	return {db, close, peer: async () => (await pool.execute('SELECT * FROM article'))[0]};
}

export const articleWorks = serverNames.flatMap(server =>
	Object.entries(ways).map(([way, relvar]): Work => {
		const against = server === 'postgres' ? 'postgres.js' : 'mysql2';
		const setUp = async (size: number): Promise<Contest> => {
			const {db, peer, close} = await clientsOf(server);
			await db.copy(
				'article',
				Array.from({length: size}, (_, n) => article(n)),
			);
			if (server === 'postgres') await db.exec('VACUUM (FREEZE, ANALYZE) article');
			return {contenders: {relvar: relvar(db), [against]: reading(peer, touchObject)}, close};
		};

		const title = `${server === 'postgres' ? 'Read' : `${serverTitles[server]}: read`} 100,000 articles ${way}`;
		return {title, size: 100_000, rounds: 9, variant: true, against, setUp};
	}),
);
