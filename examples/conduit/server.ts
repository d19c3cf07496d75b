import {createServer} from 'node:http';
import type {AddressInfo} from 'node:net';
import * as articles from './articles.js';
import {db} from './database.js';
import {type Call, type Routes, answer} from './http.js';
import * as members from './members.js';

const page = (call: Call) => ({limit: Math.min(call.count('limit', 20), 100), offset: call.count('offset', 0)});
const tags = (call: Call) => ({tagList: call.list('article', 'tagList')});
const named = async (key: string, value: Promise<unknown>) => ({[key]: await value});

const routes: Routes = {
	'POST /users': call => named('user', members.register(call.texts('user', ['username', 'email', 'password']))),
	'POST /users/login': call => named('user', members.logIn(call.texts('user', ['email', 'password']))),
	'GET /user': call => named('user', members.readAccount(call.me)),
	'PUT /user': call =>
		named(
			'user',
			members.changeAccount(call.me, call.texts('user', [], ['username', 'email', 'password', 'bio', 'image'])),
		),
	'GET /profiles/*': (call, name) => named('profile', members.readProfile(call.viewer, name)),
	'POST /profiles/*/follow': (call, name) => named('profile', members.follow(call.me, name, true)),
	'DELETE /profiles/*/follow': (call, name) => named('profile', members.follow(call.me, name, false)),
	'GET /tags': () => named('tags', articles.listTags()),
	'GET /articles': call => {
		const {tag, author, favorited} = Object.fromEntries(call.query);
		return articles.listArticles(call.viewer, {tag, author, favorited, ...page(call)});
	},
	'GET /articles/feed': call => articles.listArticles(call.me, {followedBy: call.me, ...page(call)}),
	'POST /articles': call =>
		named(
			'article',
			articles.createArticle(call.me, {...call.texts('article', ['title', 'description', 'body']), ...tags(call)}),
		),
	'GET /articles/*': (call, slug) => named('article', articles.readArticle(call.viewer, slug)),
	'PUT /articles/*': (call, slug) =>
		named(
			'article',
			articles.changeArticle(call.me, slug, {
				...call.texts('article', [], ['title', 'description', 'body']),
				...tags(call),
			}),
		),
	'DELETE /articles/*': (call, slug) => articles.deleteArticle(call.me, slug),
	'POST /articles/*/favorite': (call, slug) => named('article', articles.favorite(call.me, slug, true)),
	'DELETE /articles/*/favorite': (call, slug) => named('article', articles.favorite(call.me, slug, false)),
	'GET /articles/*/comments': (call, slug) => named('comments', articles.listComments(call.viewer, slug)),
	'POST /articles/*/comments': (call, slug) =>
		named('comment', articles.addComment(call.me, slug, call.texts('comment', ['body']).body)),
	'DELETE /articles/*/comments/*': (call, slug, id) => articles.deleteComment(call.me, slug, Number(id)),
};

const server = createServer(async (request, response) => {
	const [status, body] = await answer(routes, request);
	response.writeHead(status, {'content-type': 'application/json; charset=utf-8'}).end(JSON.stringify(body));
});

server.listen(Number(process.env.PORT ?? 3000), process.env.HOST ?? '127.0.0.1', () => {
	const {address, port} = server.address() as AddressInfo;
	console.log(`Conduit is at http://${address}:${port}/api`);
});

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => server.close(() => void db.close()));
