// Written by `relvar types` from the catalog. Run it again instead of editing this file.
/* eslint-disable */
import type {ExpectedSchema, Timestamp} from 'relvar';

export interface ArticleTable {
	read: {
		id: number;
		slug: string;
		title: string;
		description: string;
		body: string;
		createdAt: Timestamp;
		updatedAt: Timestamp;
		authorId: number;
	};
	insert: {
		id?: number | undefined;
		slug: string;
		title: string;
		description: string;
		body: string;
		createdAt?: Date | string | undefined;
		updatedAt?: Date | string | undefined;
		authorId: number;
	};
	update: Partial<ArticleTable['insert']>;
	key: number;
	sums: {id: 'integer'; authorId: 'integer'};
	links: {
		articleAuthorIdFkey: {target: MemberTable; kind: 'one'; own: "authorId"};
		articleTag: {target: ArticleTagTable; kind: 'many'; theirs: "articleId"};
		articleTagArticleIdFkey: {target: ArticleTagTable; kind: 'many'; theirs: "articleId"};
		article_author_id_fkey: {target: MemberTable; kind: 'one'; own: "authorId"};
		article_tag_article_id_fkey: {target: ArticleTagTable; kind: 'many'; theirs: "articleId"};
		author: {target: MemberTable; kind: 'one'; own: "authorId"};
		comment: {target: CommentTable; kind: 'many'; theirs: "articleId"};
		commentArticleIdFkey: {target: CommentTable; kind: 'many'; theirs: "articleId"};
		comment_article_id_fkey: {target: CommentTable; kind: 'many'; theirs: "articleId"};
		fan: {target: MemberTable; kind: 'many'};
		favorite: {target: FavoriteTable; kind: 'many'; theirs: "articleId"};
		favoriteArticleIdFkey: {target: FavoriteTable; kind: 'many'; theirs: "articleId"};
		favorite_article_id_fkey: {target: FavoriteTable; kind: 'many'; theirs: "articleId"};
		tag: {target: TagTable; kind: 'many'};
	};
}

export interface ArticleTagTable {
	read: {
		articleId: number;
		tagName: string;
	};
	insert: {
		articleId: number;
		tagName: string;
	};
	update: Partial<ArticleTagTable['insert']>;
	key: readonly [number, string] | {articleId: number; tagName: string};
	sums: {articleId: 'integer'};
	links: {
		article: {target: ArticleTable; kind: 'one'; own: "articleId"};
		articleTagArticleIdFkey: {target: ArticleTable; kind: 'one'; own: "articleId"};
		articleTagTagNameFkey: {target: TagTable; kind: 'one'; own: "tagName"};
		article_tag_article_id_fkey: {target: ArticleTable; kind: 'one'; own: "articleId"};
		article_tag_tag_name_fkey: {target: TagTable; kind: 'one'; own: "tagName"};
		tag: {target: TagTable; kind: 'one'; own: "tagName"};
	};
}

export interface CommentTable {
	read: {
		id: number;
		body: string;
		createdAt: Timestamp;
		updatedAt: Timestamp;
		articleId: number;
		authorId: number;
	};
	insert: {
		id?: number | undefined;
		body: string;
		createdAt?: Date | string | undefined;
		updatedAt?: Date | string | undefined;
		articleId: number;
		authorId: number;
	};
	update: Partial<CommentTable['insert']>;
	key: number;
	sums: {id: 'integer'; articleId: 'integer'; authorId: 'integer'};
	links: {
		article: {target: ArticleTable; kind: 'one'; own: "articleId"};
		author: {target: MemberTable; kind: 'one'; own: "authorId"};
		commentArticleIdFkey: {target: ArticleTable; kind: 'one'; own: "articleId"};
		commentAuthorIdFkey: {target: MemberTable; kind: 'one'; own: "authorId"};
		comment_article_id_fkey: {target: ArticleTable; kind: 'one'; own: "articleId"};
		comment_author_id_fkey: {target: MemberTable; kind: 'one'; own: "authorId"};
	};
}

export interface FavoriteTable {
	read: {
		articleId: number;
		fanId: number;
	};
	insert: {
		articleId: number;
		fanId: number;
	};
	update: Partial<FavoriteTable['insert']>;
	key: readonly [number, number] | {articleId: number; fanId: number};
	sums: {articleId: 'integer'; fanId: 'integer'};
	links: {
		article: {target: ArticleTable; kind: 'one'; own: "articleId"};
		fan: {target: MemberTable; kind: 'one'; own: "fanId"};
		favoriteArticleIdFkey: {target: ArticleTable; kind: 'one'; own: "articleId"};
		favoriteFanIdFkey: {target: MemberTable; kind: 'one'; own: "fanId"};
		favorite_article_id_fkey: {target: ArticleTable; kind: 'one'; own: "articleId"};
		favorite_fan_id_fkey: {target: MemberTable; kind: 'one'; own: "fanId"};
	};
}

export interface FollowTable {
	read: {
		followerId: number;
		leaderId: number;
	};
	insert: {
		followerId: number;
		leaderId: number;
	};
	update: Partial<FollowTable['insert']>;
	key: readonly [number, number] | {followerId: number; leaderId: number};
	sums: {followerId: 'integer'; leaderId: 'integer'};
	links: {
		followFollowerIdFkey: {target: MemberTable; kind: 'one'; own: "followerId"};
		followLeaderIdFkey: {target: MemberTable; kind: 'one'; own: "leaderId"};
		follow_follower_id_fkey: {target: MemberTable; kind: 'one'; own: "followerId"};
		follow_leader_id_fkey: {target: MemberTable; kind: 'one'; own: "leaderId"};
		follower: {target: MemberTable; kind: 'one'; own: "followerId"};
		leader: {target: MemberTable; kind: 'one'; own: "leaderId"};
	};
}

export interface MemberTable {
	read: {
		id: number;
		username: string;
		email: string;
		passwordHash: string;
		bio: string | null;
		image: string | null;
	};
	insert: {
		id?: number | undefined;
		username: string;
		email: string;
		passwordHash: string;
		bio?: string | null | undefined;
		image?: string | null | undefined;
	};
	update: Partial<MemberTable['insert']>;
	key: number;
	sums: {id: 'integer'};
	links: {
		article: {target: ArticleTable; kind: 'many'; theirs: "authorId"};
		articleAuthorIdFkey: {target: ArticleTable; kind: 'many'; theirs: "authorId"};
		article_author_id_fkey: {target: ArticleTable; kind: 'many'; theirs: "authorId"};
		comment: {target: CommentTable; kind: 'many'; theirs: "authorId"};
		commentAuthorIdFkey: {target: CommentTable; kind: 'many'; theirs: "authorId"};
		comment_author_id_fkey: {target: CommentTable; kind: 'many'; theirs: "authorId"};
		favorite: {target: FavoriteTable; kind: 'many'; theirs: "fanId"};
		favoriteFanIdFkey: {target: FavoriteTable; kind: 'many'; theirs: "fanId"};
		favorite_fan_id_fkey: {target: FavoriteTable; kind: 'many'; theirs: "fanId"};
		followFollowerIdFkey: {target: FollowTable; kind: 'many'; theirs: "followerId"};
		followLeaderIdFkey: {target: FollowTable; kind: 'many'; theirs: "leaderId"};
		follow_follower_id_fkey: {target: FollowTable; kind: 'many'; theirs: "followerId"};
		follow_leader_id_fkey: {target: FollowTable; kind: 'many'; theirs: "leaderId"};
		follower: {target: MemberTable; kind: 'many'};
		leader: {target: MemberTable; kind: 'many'};
	};
}

export interface TagTable {
	read: {
		name: string;
	};
	insert: {
		name: string;
	};
	update: Partial<TagTable['insert']>;
	key: string;
	sums: object;
	links: {
		article: {target: ArticleTable; kind: 'many'};
		articleTag: {target: ArticleTagTable; kind: 'many'; theirs: "tagName"};
		articleTagTagNameFkey: {target: ArticleTagTable; kind: 'many'; theirs: "tagName"};
		article_tag_tag_name_fkey: {target: ArticleTagTable; kind: 'many'; theirs: "tagName"};
	};
}

/** The relations by name, for `open<Schema>`. */
export type Schema = {
	article: ArticleTable;
	"public.article": ArticleTable;
	article_tag: ArticleTagTable;
	"public.article_tag": ArticleTagTable;
	comment: CommentTable;
	"public.comment": CommentTable;
	favorite: FavoriteTable;
	"public.favorite": FavoriteTable;
	follow: FollowTable;
	"public.follow": FollowTable;
	member: MemberTable;
	"public.member": MemberTable;
	tag: TagTable;
	"public.tag": TagTable;
};

/** What these types rely on, for the option `expect` of `open`. */
export const schema: ExpectedSchema = {"format": 1, "relations": [
	{"name": "article", "kind": "table", "key": ["id"], "columns": [
		["id", "integer", "number", "optional"],
		["slug", "character varying(120)", "string", "required"],
		["title", "character varying(250)", "string", "required"],
		["description", "text", "string", "required"],
		["body", "text", "string", "required"],
		["createdAt", "timestamp with time zone", "Timestamp", "optional"],
		["updatedAt", "timestamp with time zone", "Timestamp", "optional"],
		["authorId", "integer", "number", "required"]
	], "links": [
		["articleAuthorIdFkey", "member", "one"],
		["articleTag", "article_tag", "many"],
		["articleTagArticleIdFkey", "article_tag", "many"],
		["article_author_id_fkey", "member", "one"],
		["article_tag_article_id_fkey", "article_tag", "many"],
		["author", "member", "one"],
		["comment", "comment", "many"],
		["commentArticleIdFkey", "comment", "many"],
		["comment_article_id_fkey", "comment", "many"],
		["fan", "member", "many"],
		["favorite", "favorite", "many"],
		["favoriteArticleIdFkey", "favorite", "many"],
		["favorite_article_id_fkey", "favorite", "many"],
		["tag", "tag", "many"]
	]},
	{"name": "article_tag", "kind": "table", "key": ["articleId", "tagName"], "columns": [
		["articleId", "integer", "number", "required"],
		["tagName", "character varying(60)", "string", "required"]
	], "links": [
		["article", "article", "one"],
		["articleTagArticleIdFkey", "article", "one"],
		["articleTagTagNameFkey", "tag", "one"],
		["article_tag_article_id_fkey", "article", "one"],
		["article_tag_tag_name_fkey", "tag", "one"],
		["tag", "tag", "one"]
	]},
	{"name": "comment", "kind": "table", "key": ["id"], "columns": [
		["id", "integer", "number", "optional"],
		["body", "text", "string", "required"],
		["createdAt", "timestamp with time zone", "Timestamp", "optional"],
		["updatedAt", "timestamp with time zone", "Timestamp", "optional"],
		["articleId", "integer", "number", "required"],
		["authorId", "integer", "number", "required"]
	], "links": [
		["article", "article", "one"],
		["author", "member", "one"],
		["commentArticleIdFkey", "article", "one"],
		["commentAuthorIdFkey", "member", "one"],
		["comment_article_id_fkey", "article", "one"],
		["comment_author_id_fkey", "member", "one"]
	]},
	{"name": "favorite", "kind": "table", "key": ["articleId", "fanId"], "columns": [
		["articleId", "integer", "number", "required"],
		["fanId", "integer", "number", "required"]
	], "links": [
		["article", "article", "one"],
		["fan", "member", "one"],
		["favoriteArticleIdFkey", "article", "one"],
		["favoriteFanIdFkey", "member", "one"],
		["favorite_article_id_fkey", "article", "one"],
		["favorite_fan_id_fkey", "member", "one"]
	]},
	{"name": "follow", "kind": "table", "key": ["followerId", "leaderId"], "columns": [
		["followerId", "integer", "number", "required"],
		["leaderId", "integer", "number", "required"]
	], "links": [
		["followFollowerIdFkey", "member", "one"],
		["followLeaderIdFkey", "member", "one"],
		["follow_follower_id_fkey", "member", "one"],
		["follow_leader_id_fkey", "member", "one"],
		["follower", "member", "one"],
		["leader", "member", "one"]
	]},
	{"name": "member", "kind": "table", "key": ["id"], "columns": [
		["id", "integer", "number", "optional"],
		["username", "character varying(60)", "string", "required"],
		["email", "character varying(250)", "string", "required"],
		["passwordHash", "character varying(200)", "string", "required"],
		["bio", "text", "string | null", "optional"],
		["image", "text", "string | null", "optional"]
	], "links": [
		["article", "article", "many"],
		["articleAuthorIdFkey", "article", "many"],
		["article_author_id_fkey", "article", "many"],
		["comment", "comment", "many"],
		["commentAuthorIdFkey", "comment", "many"],
		["comment_author_id_fkey", "comment", "many"],
		["favorite", "favorite", "many"],
		["favoriteFanIdFkey", "favorite", "many"],
		["favorite_fan_id_fkey", "favorite", "many"],
		["followFollowerIdFkey", "follow", "many"],
		["followLeaderIdFkey", "follow", "many"],
		["follow_follower_id_fkey", "follow", "many"],
		["follow_leader_id_fkey", "follow", "many"],
		["follower", "member", "many"],
		["leader", "member", "many"]
	]},
	{"name": "tag", "kind": "table", "key": ["name"], "columns": [
		["name", "character varying(60)", "string", "required"]
	], "links": [
		["article", "article", "many"],
		["articleTag", "article_tag", "many"],
		["articleTagTagNameFkey", "article_tag", "many"],
		["article_tag_tag_name_fkey", "article_tag", "many"]
	]}
]};
