CREATE TABLE maker (id integer PRIMARY KEY, name varchar(20) NOT NULL);
CREATE TABLE candy (id integer PRIMARY KEY, price decimal(5, 2), maker_id integer, CONSTRAINT made_by FOREIGN KEY (maker_id) REFERENCES maker (id));
INSERT INTO maker VALUES (1, 'Acme');
INSERT INTO candy VALUES (1, 1.50, 1), (2, 1.50, NULL), (3, 0.25, 1);
