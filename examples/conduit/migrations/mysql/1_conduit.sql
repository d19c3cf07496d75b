CREATE TABLE member (
	id integer AUTO_INCREMENT PRIMARY KEY,
	username varchar(60) NOT NULL UNIQUE,
	email varchar(250) NOT NULL UNIQUE,
	password_hash varchar(200) NOT NULL,
	bio text,
	image text
) CHARACTER SET utf8mb4;

CREATE TABLE follow (
	follower_id integer,
	leader_id integer,
	PRIMARY KEY (follower_id, leader_id),
	FOREIGN KEY (follower_id) REFERENCES member (id),
	FOREIGN KEY (leader_id) REFERENCES member (id)
) CHARACTER SET utf8mb4;

CREATE TABLE article (
	id integer AUTO_INCREMENT PRIMARY KEY,
	slug varchar(120) NOT NULL UNIQUE,
	title varchar(250) NOT NULL,
	description text NOT NULL,
	body text NOT NULL,
	created_at datetime(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6),
	updated_at datetime(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6),
	author_id integer NOT NULL,
	FOREIGN KEY (author_id) REFERENCES member (id)
) CHARACTER SET utf8mb4;

CREATE TABLE comment (
	id integer AUTO_INCREMENT PRIMARY KEY,
	body text NOT NULL,
	created_at datetime(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6),
	updated_at datetime(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6),
	article_id integer NOT NULL,
	author_id integer NOT NULL,
	FOREIGN KEY (article_id) REFERENCES article (id) ON DELETE CASCADE,
	FOREIGN KEY (author_id) REFERENCES member (id)
) CHARACTER SET utf8mb4;

CREATE TABLE tag (name varchar(60) PRIMARY KEY) CHARACTER SET utf8mb4;

CREATE TABLE article_tag (
	article_id integer,
	tag_name varchar(60),
	PRIMARY KEY (article_id, tag_name),
	FOREIGN KEY (article_id) REFERENCES article (id) ON DELETE CASCADE,
	FOREIGN KEY (tag_name) REFERENCES tag (name)
) CHARACTER SET utf8mb4;

CREATE TABLE favorite (
	article_id integer,
	fan_id integer,
	PRIMARY KEY (article_id, fan_id),
	FOREIGN KEY (article_id) REFERENCES article (id) ON DELETE CASCADE,
	FOREIGN KEY (fan_id) REFERENCES member (id)
) CHARACTER SET utf8mb4;
