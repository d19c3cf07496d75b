import type {Database, OpenOptions, RecordValue} from '../../source/index.js';
import type {Fixture} from '../helpers/engines.js';

export const one = (record: RecordValue, link: string) => record.related(link) as RecordValue;
export const many = (record: RecordValue, link: string) => record.related(link) as RecordValue[];

export const links = {
	post: {voters: 'vote.member', commenters: 'comment.author', editor: {columns: ['editor_id'], target: 'member'}},
};

/** The schema of the manual's page on links. Without `indexed`, PostgreSQL has no index on a foreign key. */
export async function emptyBlog({db, serial, isPostgres}: Fixture, indexed = true): Promise<void> {
	const refers = (column: string, table: string) => `FOREIGN KEY (${column}) REFERENCES ${table} (id)`;
	const indexes = [
		'member (boss_id)',
		'post (author_id)',
		'comment (post_id)',
		'comment (author_id)',
		'post_tag (tag_id)',
		'vote (post_id)',
		'vote (member_id)',
		'follow (leader_id)',
	];
	await db.exec(`
		CREATE TABLE member (id ${serial}, name varchar(20) NOT NULL UNIQUE, boss_id integer, ${refers('boss_id', 'member')});
		CREATE TABLE post (id ${serial}, title varchar(20) NOT NULL, n integer, author_id integer, editor_id integer, ${refers('author_id', 'member')});
		CREATE TABLE comment (id ${serial}, body varchar(20) NOT NULL, n integer, post_id integer NOT NULL, author_id integer,
			${refers('post_id', 'post')}, ${refers('author_id', 'member')});
		CREATE TABLE tag (id ${serial}, name varchar(20) NOT NULL UNIQUE);
		CREATE TABLE post_tag (post_id integer, tag_id integer, PRIMARY KEY (post_id, tag_id), ${refers('post_id', 'post')}, ${refers('tag_id', 'tag')});
		CREATE TABLE vote (post_id integer, member_id integer, ${refers('post_id', 'post')}, ${refers('member_id', 'member')});
		CREATE TABLE follow (follower_id integer, leader_id integer, PRIMARY KEY (follower_id, leader_id),
			${refers('follower_id', 'member')}, ${refers('leader_id', 'member')});
		${isPostgres && indexed ? indexes.map(index => `CREATE INDEX ON ${index};`).join('') : ''}`);
}

export async function blog(fixture: Fixture, options: OpenOptions = {}): Promise<Database> {
	await emptyBlog(fixture);
	await fixture.db.exec(`
		INSERT INTO member (name, boss_id) VALUES ('ann', NULL), ('bo', 1), ('cy', 1);
		INSERT INTO post (title, n, author_id, editor_id) VALUES ('one', 1, 1, 2), ('two', NULL, 2, NULL), ('three', 3, NULL, 9);
		INSERT INTO comment (body, n, post_id, author_id) VALUES ('a', 5, 1, 2), ('b', NULL, 1, 2), ('c', 2, 1, NULL), ('d', 7, 2, 1);
		INSERT INTO tag (name) VALUES ('sql'), ('js'), ('go');
		INSERT INTO post_tag VALUES (1, 1), (1, 2), (2, 1);
		INSERT INTO vote VALUES (2, 1), (2, 3), (1, 3), (2, 3);
		INSERT INTO follow VALUES (1, 2), (3, 2), (2, 1)`);
	const db = await fixture.open({links, ...options});
	fixture.sent.length = 0;
	return db;
}

/** The rows of a table as texts such as `1 2`, sorted. */
export async function pairs(db: Database, table: string, ...columns: string[]): Promise<string[]> {
	const query = db.from(table);
	return (await (columns.length > 0 ? query.select(...columns) : query).rows())
		.map(row => Object.values(row).map(String).join(' '))
		.sort();
}

export const everything = (db: Database) => Promise.all(db.relations().map(({name}) => pairs(db, name)));
