-- Spells cut to the windows.
SELECT
    w.unit_id, w.station, w.unit,
    greatest(s.start, w.start) AS start,
    least(s."end", w."end") AS "end",
    (epoch_us(least(s."end", w."end")) - epoch_us(greatest(s.start, w.start))) / 3.6e9 AS hours,
    s.kind::VARCHAR AS kind, s.subtype::VARCHAR AS subtype, s.state, s.component, s.record_id, s.lost_share, s.lost_mw,
    s.begins AND s.start >= w.start AS begins,
    s.ends AND s."end" <= w."end" AS ends
FROM spells s JOIN windows w USING (unit_id)
WHERE s.start < w."end" AND coalesce(s."end" > w.start, true) AND w.start < w."end"
ORDER BY w.slot, s.start
