-- The records that a report is about: all of them, or for a period those that touch it.
-- A quarantined record has no end to trust, and one with no start might belong to any period.
SELECT r.*, w.station AS shown_station, w.unit AS shown_unit, w.slot
FROM records r LEFT JOIN windows w USING (unit_id)
WHERE NOT $of_period OR r.start IS NULL OR (
    r.start < coalesce(w."end", (SELECT max("end") FROM windows))
    AND (
        r.start >= coalesce(w.start, (SELECT min(start) FROM windows))
        OR (r.status <> 'quarantined' AND coalesce(r."end" > w.start, true))
    )
    AND coalesce(w.start < w."end", true)
)
