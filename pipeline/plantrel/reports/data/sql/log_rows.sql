-- Each record of the units in `windows`, with what it owns there. Summed over a unit, these are the unit's hours.
WITH owned AS (
    SELECT
        record_id,
        sum(failures)::BIGINT AS failures,
        round(coalesce(sum(hours) FILTER (type IN ('forced', 'scheduled', 'untyped')), 0), 9) AS outage_hours,
        CASE WHEN count(equivalent_derated_hours) = count(*) THEN round(sum(equivalent_derated_hours), 9) END AS derated,
        CASE WHEN count(lost_mwh) = count(*) THEN round(sum(lost_mwh), 6) END AS lost_mwh,
        first(state ORDER BY hours DESC, state) AS counted_state
    FROM record_hours GROUP BY record_id
)
SELECT
    r.slot, r.record_id, r.unit_id, shown_station AS station, shown_unit AS unit, r.start, r."end", r.cause, r.state,
    r.file, r.line, r.sheet, r.type::VARCHAR AS type, r.subtype::VARCHAR AS subtype, r.status::VARCHAR AS status,
    r.cause_code, r.rule, r.capacity_mw, r.available_mw, r.lost_mw, o.counted_state,
    coalesce(o.failures, 0) AS failures,
    coalesce(o.outage_hours, 0) AS outage_hours,
    CASE WHEN o.record_id IS NULL THEN 0 ELSE o.derated END AS equivalent_derated_hours,
    CASE WHEN o.record_id IS NULL THEN 0 ELSE o.lost_mwh END AS lost_mwh,
    r.component, r.taxonomy,
    CASE WHEN r.status <> 'accepted' THEN r.raw END AS raw
FROM in_scope r LEFT JOIN owned o USING (record_id)
WHERE r.slot IS NOT NULL
