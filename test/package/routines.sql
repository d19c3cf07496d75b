CREATE FUNCTION heavier(least_weight float8, most integer = 10) RETURNS SETOF candy LANGUAGE sql AS 'SELECT * FROM candy WHERE weight > least_weight LIMIT most';
CREATE FUNCTION label(id bigint) RETURNS text RETURN 'one';
CREATE FUNCTION label(a text, b mood) RETURNS integer RETURN 2;
CREATE FUNCTION tally() RETURNS TABLE (mood mood, n bigint) LANGUAGE sql AS 'SELECT mood, count(*) FROM candy GROUP BY 1';
CREATE PROCEDURE restock(INOUT qty integer) LANGUAGE sql AS 'SELECT qty';
