-- For each row of `windows`, the sums that tell the intervals how spread out its up times and repairs are.
-- An up time is the service between a failure and the unit's previous one, even if that was before the window, so that
-- the sums of short windows add up to those of a long one. Sums are of integers, and so exact in any order.
WITH w AS (
    SELECT slot, unit_id, epoch_us(start) AS opens, epoch_us("end") AS closes FROM windows WHERE start < "end"
),
stops AS (
    SELECT
        unit_id, kind, begins, ends, stretch_hours, epoch_us(start) AS start_us, epoch_us("end") AS end_us,
        -- A clock that runs only while the unit is in service.
        start_us - coalesce(sum(end_us - start_us) OVER earlier, 0)::BIGINT AS service_us
    FROM spells SEMI JOIN w USING (unit_id)
    WHERE kind <> 'derated'
    WINDOW earlier AS (PARTITION BY unit_id ORDER BY start ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),
failures AS (
    SELECT unit_id, start_us, (service_us - lag(service_us) OVER (PARTITION BY unit_id ORDER BY start_us)) // 60000000 AS minutes
    FROM stops WHERE kind = 'forced' AND begins
),
up AS (
    SELECT slot, count(minutes) AS up_times, sum(minutes) AS minutes, sum(minutes * minutes) AS squared_minutes
    FROM failures JOIN w USING (unit_id) WHERE start_us >= opens AND start_us < closes GROUP BY slot
),
repairs AS (
    SELECT unit_id, end_us, round(ln(greatest(stretch_hours, 1 / 60)) * 1e6)::BIGINT AS micro_log
    FROM stops WHERE kind = 'forced' AND ends
),
down AS (
    SELECT slot, sum(micro_log) AS logs, sum(micro_log * micro_log) AS squared_logs
    FROM repairs JOIN w USING (unit_id) WHERE end_us > opens AND end_us <= closes GROUP BY slot
)
SELECT
    coalesce(up_times, 0)::BIGINT AS up_times,
    coalesce(minutes, 0)::DOUBLE / 60 AS up_hours_sum,
    coalesce(squared_minutes, 0)::DOUBLE / 3600 AS up_hours_squared_sum,
    coalesce(logs, 0)::DOUBLE / 1e6 AS repair_log_sum,
    coalesce(squared_logs, 0)::DOUBLE / 1e12 AS repair_log_squared_sum
FROM windows LEFT JOIN up USING (slot) LEFT JOIN down USING (slot) ORDER BY slot
