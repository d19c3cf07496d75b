CREATE TABLE member (id serial PRIMARY KEY, name text NOT NULL);
CREATE TABLE post (id serial PRIMARY KEY, title text NOT NULL, at timestamptz NOT NULL DEFAULT now(), author_id integer REFERENCES member, editor_id integer);
CREATE TABLE comment (
	id bigserial PRIMARY KEY, body text NOT NULL, at timestamptz NOT NULL DEFAULT now(),
	post_id integer NOT NULL REFERENCES post, author_id integer NOT NULL REFERENCES member
);
CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
CREATE TABLE post_tag (post_id integer REFERENCES post, tag_id integer REFERENCES tag, PRIMARY KEY (post_id, tag_id));
CREATE TABLE vote (post_id integer NOT NULL REFERENCES post, member_id integer NOT NULL REFERENCES member);
CREATE TABLE follow (follower_id integer NOT NULL REFERENCES member, leader_id integer NOT NULL REFERENCES member);
