-- Whole outages: the spells of one failure or scheduled stretch, which share its `stretch_end`.
-- With $deratings, also each run of deratings of one type and cause that are at most a minute apart.
WITH derated AS (
    SELECT
        d.*, r.cause, r.cause_code,
        coalesce(d.start > lag(d."end") OVER same_cause + INTERVAL 1 MINUTE, true) AS begins
    FROM deratings d JOIN records r USING (record_id)
    WHERE $deratings AND d.unit_id IN (SELECT unit_id FROM windows)
    WINDOW same_cause AS (PARTITION BY d.unit_id, d.type, r.cause, r.cause_code ORDER BY d.start, d.record_id)
),
parts AS (
    SELECT
        unit_id, kind::VARCHAR AS type, false AS is_derating, epoch_us(stretch_end) AS run,
        NULL AS run_cause, NULL AS run_code, start, "end", subtype::VARCHAR AS subtype, state::VARCHAR AS state,
        component::VARCHAR AS component, record_id, lost_share, lost_mw
    FROM spells WHERE kind IN ('forced', 'scheduled', 'untyped')
    UNION ALL
    SELECT
        unit_id, type::VARCHAR, true,
        count_if(begins) OVER (PARTITION BY unit_id, type, cause, cause_code ORDER BY start, record_id)::BIGINT,
        cause, cause_code, start, "end", subtype::VARCHAR, state::VARCHAR, component::VARCHAR, record_id,
        lost_share, lost_mw
    FROM derated
),
clipped AS (
    SELECT
        w.slot, p.*,
        greatest(epoch_us(least(p."end", w."end")) - epoch_us(greatest(p.start, w.start)), 0) AS us,
        p."end" IS NULL AS is_open
    FROM parts p JOIN windows w USING (unit_id)
),
whole AS (
    SELECT
        slot, type, is_derating,
        min(start) AS start,
        CASE WHEN NOT bool_or(is_open) THEN max("end") END AS "end",
        arg_min({'record_id': record_id, 'subtype': subtype, 'state': state, 'component': component}, (start, record_id))
            AS opening,
        CASE WHEN is_derating THEN 0 ELSE sum(us)::DOUBLE / 3.6e9 END AS hours,
        CASE
            WHEN NOT is_derating THEN 0
            WHEN bool_and(lost_share IS NOT NULL OR us = 0) THEN round(sum(lost_share * us) / 3.6e9, 9)
        END AS equivalent_derated_hours,
        CASE WHEN bool_and(lost_mw IS NOT NULL OR us = 0) THEN round(sum(lost_mw * us) / 3.6e9, 6) END AS lost_mwh,
        list_sort(list(DISTINCT record_id) FILTER (us > 0)) AS record_ids
    FROM clipped GROUP BY slot, type, is_derating, run, run_cause, run_code
    HAVING sum(us) > 0
)
SELECT
    w.unit_id, w.station, w.unit, o.start, o."end", o.hours, o.type, opening.subtype, o.is_derating,
    r.cause, r.cause_code, opening.state, opening.component, o.equivalent_derated_hours, o.lost_mwh,
    r.record_id, r.file, r.sheet, r.line, o.record_ids
FROM whole o JOIN windows w USING (slot) JOIN records r ON r.record_id = opening.record_id
ORDER BY w.slot, o.start, o.is_derating, r.file, r.sheet, r.line
