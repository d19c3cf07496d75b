// Pagila's films, as Drizzle must be told of them.
import {relations} from 'drizzle-orm';
import {char, customType, integer, numeric, pgTable, serial, smallint, text, timestamp} from 'drizzle-orm/pg-core';

const updated = () => ({last_update: timestamp({withTimezone: true})});
const tsvector = customType<{data: string}>({dataType: () => 'tsvector'});

const language = pgTable('language', {language_id: serial().primaryKey(), name: char({length: 20}), ...updated()});
const category = pgTable('category', {category_id: serial().primaryKey(), name: text(), ...updated()});
export const actor = pgTable('actor', {
	actor_id: serial().primaryKey(),
	first_name: text(),
	last_name: text(),
	...updated(),
});
const film_actor = pgTable('film_actor', {actor_id: integer(), film_id: integer(), ...updated()});
const film_category = pgTable('film_category', {film_id: integer(), category_id: integer(), ...updated()});
export const film = pgTable('film', {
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
});

export const schema = {
	...{language, category, actor, film_actor, film_category, film},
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
