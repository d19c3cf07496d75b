// How the time for links grows with the rows.
import {type Database, type Link, nested} from 'relvar';
import {type ServerName, serverNames, serverTitles} from '../../servers/index.js';
import {mysqlClients, postgresClients} from '../clients.js';
import {ratio, table} from '../report.js';
import {type Contender, type Contest, measureGrowth} from '../work.js';

const schema = (key: string) => `
	CREATE TABLE post (id ${key} PRIMARY KEY, title varchar(40));
	CREATE TABLE tag (id ${key} PRIMARY KEY, name varchar(40));
	CREATE TABLE comment (id ${key} PRIMARY KEY, post_id integer, body varchar(40), FOREIGN KEY (post_id) REFERENCES post (id));
	CREATE TABLE post_tag (post_id integer, tag_id integer, PRIMARY KEY (post_id, tag_id),
		FOREIGN KEY (post_id) REFERENCES post (id), FOREIGN KEY (tag_id) REFERENCES tag (id));
	CREATE INDEX by_post ON comment (post_id);
	CREATE INDEX by_tag ON post_tag (tag_id)`;

/** Posts with three comments and two tags each. */
function write(db: Database, size: number): Promise<unknown> {
	const posts = Array.from({length: size}, (_, n) => ({
		title: `Post ${n}`,
		comment: nested(['a', 'b', 'c'].map(body => ({body}))),
		tag: nested([{name: `x${n}`}, {name: `y${n}`}]),
	}));
	return db.create('post', posts);
}

const aliases = {
	latest: (link: Link) => link('comment').orderBy('id', 'desc').limit(2),
	count: (link: Link) => link('comment').count(),
};

async function setUp(server: ServerName, writes: boolean, size: number): Promise<Contest> {
	const {db, close} = await (server === 'postgres'
		? postgresClients(schema('serial'))
		: mysqlClients(server, schema('integer AUTO_INCREMENT')));
	if (!writes) await write(db, size);
	const relvar: Contender = {
		run: () => (writes ? write(db, size) : db.from('post').with('comment', 'tag', aliases).rows()),
		digest: () => undefined,
	};
	return {contenders: {relvar}, close};
}

export async function graphGrowth(): Promise<string> {
	const rows: string[][] = [];
	for (const server of serverNames) {
		const row = [serverTitles[server]];
		for (const writes of [false, true]) {
			const work = {title: 'Links', size: 500, rounds: 5, against: 'relvar'};
			const {small, large} = await measureGrowth({...work, setUp: size => setUp(server, writes, size)});
			row.push(ratio(large / small));
		}

		rows.push(row);
	}

	return table(['Server', 'Load', 'Write'], rows);
}
