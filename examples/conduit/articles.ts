import {randomBytes} from 'node:crypto';
import {type Query, has} from 'relvar';
import {db} from './database.js';
import {HttpError} from './http.js';
import {type Viewer, following, is, profileColumns} from './members.js';
import type {Schema} from './schema.js';

type Draft = {title: string; description: string; body: string; tagList?: string[]};
type Search = {tag?: string; author?: string; favorited?: string; followedBy?: number; limit: number; offset: number};

const articles = db.from('article');
const bySlug = (slug: string) => articles.where({slug});

const shown = (query: Query<Schema['article']>, viewer: Viewer) =>
	query.select('slug', 'title', 'description', 'body', 'createdAt', 'updatedAt').with({
		tagList: link => link('tag').orderBy('name').pluck('name'),
		favorited: link => link('fan').where(is(viewer)).exists(),
		favoritesCount: link => link('favorite').count(),
		author: link =>
			link('author')
				.select(...profileColumns)
				.with(following(viewer)),
	});

const comments = (viewer: Viewer) =>
	db
		.from('comment')
		.select('id', 'body', 'createdAt', 'updatedAt')
		.with({
			author: link =>
				link('author')
					.select(...profileColumns)
					.with(following(viewer)),
		});

const slugOf = (title: string) =>
	[
		...(title
			.toLowerCase()
			.slice(0, 100)
			.match(/[a-z\d]+/g) ?? []),
		randomBytes(4).toString('hex'),
	].join('-');

function checkAuthor(me: number, authorId: number) {
	if (me !== authorId) throw new HttpError(403, 'only its author may change it');
}

const addTags = (names: string[]) =>
	db.create(
		'tag',
		names.map(name => ({name})),
		{onConflict: 'ignore'},
	);

export const listTags = () => db.from('tag').where({article: has()}).orderBy('name').pluck('name');

export async function listArticles(viewer: Viewer, {tag, author, favorited, followedBy, limit, offset}: Search) {
	let found = articles;
	if (tag) found = found.where({tag: has({name: tag})});
	if (author) found = found.where({author: has({username: author})});
	if (favorited) found = found.where({fan: has({username: favorited})});
	if (followedBy) found = found.where({author: has({follower: has({id: followedBy})})});
	const page = shown(found, viewer).orderBy('id', 'desc').limit(limit).offset(offset);
	const [rows, articlesCount] = await Promise.all([page.rows({json: true}), found.count()]);
	return {articles: rows, articlesCount};
}

export async function readArticle(viewer: Viewer, slug: string) {
	return (await shown(bySlug(slug), viewer).fetchOneOrThrow()).toObject({links: true, json: true});
}

export function createArticle(me: number, {tagList = [], ...draft}: Draft) {
	return db.transaction(async () => {
		const article = db.new('article', {...draft, slug: slugOf(draft.title), authorId: me});
		await addTags(tagList);
		await db.insert(article.relateOnly('tag', tagList));
		return readArticle(me, article.get('slug'));
	});
}

export function changeArticle(me: number, slug: string, {tagList, ...draft}: Partial<Draft>) {
	return db.transaction(async () => {
		const article = await bySlug(slug).fetchOneOrThrow();
		checkAuthor(me, article.get('authorId'));
		article.assign({...draft, updatedAt: new Date()});
		if (article.changed().includes('title')) article.set('slug', slugOf(article.get('title')));
		if (tagList) await addTags(tagList);
		await db.update(tagList ? article.relateOnly('tag', tagList) : article);
		return readArticle(me, article.get('slug'));
	});
}

export async function deleteArticle(me: number, slug: string) {
	const article = await bySlug(slug).fetchOneOrThrow();
	checkAuthor(me, article.get('authorId'));
	await db.delete(article);
}

export async function favorite(me: number, slug: string, likes: boolean) {
	const article = await bySlug(slug).fetchOneOrThrow();
	await db.save(likes ? article.relate('fan', me) : article.unrelate('fan', me));
	return readArticle(me, slug);
}

export async function listComments(viewer: Viewer, slug: string) {
	return comments(viewer)
		.for(await bySlug(slug).fetchOneOrThrow())
		.orderBy('id')
		.rows({json: true});
}

export async function addComment(me: number, slug: string, body: string) {
	const comment = await db.create('comment', {body, authorId: me, article: await bySlug(slug).fetchOneOrThrow()});
	return (await comments(me).getOrThrow(comment.get('id'))).toObject({links: true, json: true});
}

export async function deleteComment(me: number, slug: string, id: number) {
	const comment = await db
		.from('comment')
		.where({article: has({slug})})
		.getOrThrow(id);
	checkAuthor(me, comment.get('authorId'));
	await db.delete(comment);
}
