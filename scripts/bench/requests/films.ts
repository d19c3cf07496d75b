// Pagila's films, as each version of Drizzle must be told of them, and its prepared queries of them.
import * as stable from 'drizzle-orm';
import * as next from 'drizzle-orm-rc';
import * as nextCore from 'drizzle-orm-rc/pg-core';
import {drizzle as nextDrizzle} from 'drizzle-orm-rc/postgres-js';
import * as stableCore from 'drizzle-orm/pg-core';
import {drizzle as stableDrizzle} from 'drizzle-orm/postgres-js';
import type {Sql} from 'postgres';

function tablesOf({char, customType, integer, numeric, pgTable, serial, smallint, text, timestamp}: typeof stableCore) {
	const updated = () => ({last_update: timestamp({withTimezone: true})});
	const tsvector = customType<{data: string}>({dataType: () => 'tsvector'});
	return {
		language: pgTable('language', {language_id: serial().primaryKey(), name: char({length: 20}), ...updated()}),
		category: pgTable('category', {category_id: serial().primaryKey(), name: text(), ...updated()}),
		actor: pgTable('actor', {actor_id: serial().primaryKey(), first_name: text(), last_name: text(), ...updated()}),
		film_actor: pgTable('film_actor', {actor_id: integer(), film_id: integer(), ...updated()}),
		film_category: pgTable('film_category', {film_id: integer(), category_id: integer(), ...updated()}),
		film: pgTable('film', {
			film_id: serial().primaryKey(),
			title: text(),
			description: text(),
			release_year: integer(),
			language_id: integer(),
			original_language_id: integer(),
			rental_duration: smallint(),
			rental_rate: numeric(),
			length: smallint(),
			replacement_cost: numeric(),
			rating: text(),
			...updated(),
			special_features: text().array(),
			fulltext: tsvector(),
		}),
	};
}

const links = {language: true, film_actor: {with: {actor: true}}, film_category: {with: {category: true}}} as const;

export function stableFilms(client: Sql) {
	const {eq, gt, relations, sql} = stable;
	const tables = tablesOf(stableCore);
	const {language, category, actor, film_actor, film_category, film} = tables;
	const schema = {
		...tables,
		ofFilm: relations(film, ({one, many}) => ({
			language: one(language, {fields: [film.language_id], references: [language.language_id]}),
			film_actor: many(film_actor),
			film_category: many(film_category),
		})),
		ofFilmActor: relations(film_actor, ({one}) => ({
			film: one(film, {fields: [film_actor.film_id], references: [film.film_id]}),
			actor: one(actor, {fields: [film_actor.actor_id], references: [actor.actor_id]}),
		})),
		ofFilmCategory: relations(film_category, ({one}) => ({
			film: one(film, {fields: [film_category.film_id], references: [film.film_id]}),
			category: one(category, {fields: [film_category.category_id], references: [category.category_id]}),
		})),
	};
	const db = stableDrizzle(client, {schema});
	const id = sql.placeholder('id');
	return {
		db,
		actor,
		rows: db.select().from(film).where(gt(film.film_id, id)).orderBy(film.film_id).limit(20).prepare('rows'),
		one: db.query.film.findFirst({where: eq(film.film_id, id), with: links}).prepare('one'),
		some: db.query.film
			.findMany({where: gt(film.film_id, id), orderBy: film.film_id, limit: 20, with: links})
			.prepare('some'),
	};
}

/** With its compiled mappers, which are its fastest way. */
export function nextFilms(client: Sql): ReturnType<typeof stableFilms> {
	const tables = tablesOf(nextCore as never) as never as Record<string, nextCore.PgTable>;
	const {actor, film} = tables;
	const relations = next.defineRelations(tables, r => ({
		film: {
			language: r.one.language({from: r.film.language_id, to: r.language.language_id}),
			film_actor: r.many.film_actor({from: r.film.film_id, to: r.film_actor.film_id}),
			film_category: r.many.film_category({from: r.film.film_id, to: r.film_category.film_id}),
		},
		film_actor: {actor: r.one.actor({from: r.film_actor.actor_id, to: r.actor.actor_id})},
		film_category: {category: r.one.category({from: r.film_category.category_id, to: r.category.category_id})},
	}));
	const db = nextDrizzle({client, relations, jit: true});
	const id = next.sql.placeholder('id');
	return {
		db,
		actor,
		rows: db.select().from(film).where(next.gt(film.film_id, id)).orderBy(film.film_id).limit(20).prepare('rows'),
		one: db.query.film.findFirst({where: {film_id: id}, with: links}).prepare('one'),
		some: db.query.film
			.findMany({where: {film_id: {gt: id}}, orderBy: {film_id: 'asc'}, limit: 20, with: links})
			.prepare('some'),
	} as never;
}
