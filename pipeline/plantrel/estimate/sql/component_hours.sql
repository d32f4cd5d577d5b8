-- For each window, state and component: the forced outages and forced deratings. A failure is its first record's.
WITH lost AS (
    SELECT unit_id, state::VARCHAR AS state, component::VARCHAR AS component, start, "end", begins, ends,
        1 AS whole, 0.0::DOUBLE AS share, lost_mw
    FROM spells WHERE kind = 'forced'
    UNION ALL
    SELECT unit_id, state::VARCHAR, component::VARCHAR, start, "end", false, false, 0, lost_share, lost_mw
    FROM deratings WHERE type = 'forced'
),
clipped AS (
    SELECT
        slot, state, component, whole, share, lost_mw,
        begins AND l.start >= w.start AS begun,
        ends AND l."end" <= w."end" AS completed,
        epoch_us(least(l."end", w."end")) - epoch_us(greatest(l.start, w.start)) AS us
    FROM lost l JOIN windows w USING (unit_id)
    WHERE l.start < w."end" AND coalesce(l."end" > w.start, true) AND w.start < w."end"
)
SELECT
    slot, state, component,
    count(*) FILTER (begun) AS failures,
    count(*) FILTER (completed) AS repairs,
    sum(whole * us)::DOUBLE / 3.6e9 AS forced_outage_hours,
    CASE WHEN count(share) = count(*) THEN round(sum(share * us) / 3.6e9, 9) END AS equivalent_forced_derated_hours,
    CASE WHEN count(lost_mw) = count(*) THEN round(sum(lost_mw * us) / 3.6e9, 6) END AS lost_mwh
FROM clipped GROUP BY slot, state, component
ORDER BY slot, forced_outage_hours DESC, state, component
