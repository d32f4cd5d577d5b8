-- For each window and down state: its hours, and the failures or stretches that began and ended.
WITH w AS (
    SELECT slot, unit_id, epoch_us(start) AS opens, epoch_us("end") AS closes FROM windows WHERE start < "end"
),
s AS (
    SELECT
        slot, state, stretch_hours, round(ln(greatest(stretch_hours, 1 / 60)) * 1e6)::BIGINT AS micro_log,
        least(epoch_us("end"), closes) - greatest(epoch_us(start), opens) AS us,
        begins AND epoch_us(start) >= opens AS begun,
        ends AND epoch_us("end") <= closes AS completed
    FROM spells JOIN w USING (unit_id)
    WHERE epoch_us(start) < closes AND coalesce(epoch_us("end") > opens, true) AND kind NOT IN ('derated', 'inactive')
)
SELECT
    slot, state,
    count(*) FILTER (begun) AS occurrences,
    count(*) FILTER (completed) AS repairs,
    sum(us)::DOUBLE / 3.6e9 AS hours,
    coalesce(sum(round(stretch_hours * 3600)::BIGINT) FILTER (completed), 0)::DOUBLE / 3600 AS repair_hours_sum,
    coalesce(sum(round(pow(stretch_hours * 60, 2))::BIGINT) FILTER (completed), 0)::DOUBLE / 3600
        AS repair_hours_squared_sum,
    coalesce(sum(micro_log) FILTER (completed), 0)::DOUBLE / 1e6 AS repair_log_sum,
    coalesce(sum(micro_log * micro_log) FILTER (completed), 0)::DOUBLE / 1e12 AS repair_log_squared_sum
FROM s GROUP BY ALL
