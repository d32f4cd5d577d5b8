-- For each unit, a number that changes with any of its rows in the store, and with any finding on their lines.
WITH hashes AS (
    SELECT unit_id, hash(r) AS hashed FROM records r
    UNION ALL SELECT unit_id, hash(s) FROM spells s
    UNION ALL SELECT unit_id, hash(d) FROM deratings d
    UNION ALL SELECT unit_id, hash(p) FROM performance p
    UNION ALL
    SELECT r.unit_id, hash(r.record_id, f.rule)
    FROM records r JOIN findings f ON f.file = r.file AND f.line = r.line AND f.sheet IS NOT DISTINCT FROM r.sheet
)
-- Hashed again, since DuckDB mixes a row's columns so lightly that changes to two rows could cancel in the sum.
SELECT unit_id, sum(hash(hashed))::VARCHAR AS digest FROM hashes GROUP BY unit_id
