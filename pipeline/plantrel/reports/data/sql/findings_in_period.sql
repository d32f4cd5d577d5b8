-- The findings on the records in scope, and those about no record in their files or in files that gave no record.
WITH places AS (SELECT DISTINCT file, sheet, line FROM in_scope)
SELECT f.* FROM findings f
WHERE f.file IS NULL
   OR f.file NOT IN (SELECT DISTINCT file FROM records)
   OR EXISTS (FROM places p WHERE p.file = f.file AND p.sheet IS NOT DISTINCT FROM f.sheet AND p.line = f.line)
   OR (
       f.file IN (SELECT DISTINCT file FROM places)
       AND NOT EXISTS (FROM records r WHERE r.file = f.file AND r.sheet IS NOT DISTINCT FROM f.sheet AND r.line = f.line)
   )
