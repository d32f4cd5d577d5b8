-- The spells in which the `numbered` units were out of service, as integers: microseconds, and millionths of a log.
SELECT
    number,
    epoch_us(start) AS start,
    epoch_us("end") AS "end",
    kind = 'forced' AND begins AS fails,
    CASE WHEN kind = 'forced' AND ends THEN round(ln(greatest(stretch_hours, 1 / 60)) * 1e6)::INTEGER END AS micro_log
FROM spells JOIN numbered USING (unit_id)
WHERE kind <> 'derated'
