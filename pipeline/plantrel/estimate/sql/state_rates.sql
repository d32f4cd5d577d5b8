-- The unit's Markov model: an up state, and a down state i for each cause with λi = ni / SH and μi = ci / hours.
-- P(up) = 1 / (1 + Σ λi/μi) and Pi = P(up) λi/μi. Where a rate is undefined, hours / SH stands in for λi/μi.
WITH down AS (
    SELECT
        slot, state, occurrences, repairs, repair_hours_sum, repair_hours_squared_sum, repair_log_sum, repair_log_squared_sum,
        -- The unit's own performance data may have replaced the reserve hours.
        CASE WHEN state = 'reserve' THEN reserve_hours ELSE hours END AS down_hours,
        nullif(occurrences, 0) / nullif(up_hours, 0) AS lam,
        nullif(repairs, 0) / nullif(down_hours, 0) AS mu,
        coalesce(lam / mu, down_hours / nullif(up_hours, 0)) AS odds
    FROM state_hours JOIN unit_hours USING (slot)
    WHERE down_hours > 0
),
up AS (
    SELECT
        slot,
        coalesce(sum(occurrences), 0)::BIGINT AS departures,
        1 / (1 + coalesce(sum(odds ORDER BY state), 0)) AS p_up
    FROM unit_hours LEFT JOIN down USING (slot) GROUP BY slot
),
states AS (
    SELECT
        slot, 'up' AS state, departures AS occurrences, NULL::BIGINT AS repairs, up_hours AS hours,
        departures / nullif(up_hours, 0) AS lam, NULL::DOUBLE AS mu,
        p_up AS p, p_up * lam AS frequency, NULL::DOUBLE AS repair_hours_sum, NULL::DOUBLE AS repair_hours_squared_sum,
        NULL::DOUBLE AS repair_log_sum, NULL::DOUBLE AS repair_log_squared_sum
    FROM up JOIN unit_hours USING (slot)
    UNION ALL
    SELECT
        slot, state, occurrences, repairs, down_hours, lam, mu,
        p_up * odds, p_up * odds * mu, repair_hours_sum, repair_hours_squared_sum, repair_log_sum, repair_log_squared_sum
    FROM down JOIN up USING (slot)
)
SELECT
    slot, state, occurrences, repairs, hours,
    lam AS failure_rate_per_hour,
    mu AS repair_rate_per_hour,
    1 / mu AS mttr_hours,
    1 / nullif(lam, 0) AS mttf_hours,
    period_hours / nullif(occurrences, 0) AS mtbf_hours,
    CASE WHEN up_hours > 0 THEN p ELSE hours / nullif(period_hours, 0) END AS probability,
    CASE WHEN up_hours > 0 THEN frequency END AS frequency_per_hour,
    hours / nullif(period_hours, 0) AS observed_share,
    state <> 'up' AND (lam IS NULL OR mu IS NULL) AS from_observed_share,
    up_hours AS service_hours, repair_hours_sum, repair_hours_squared_sum, repair_log_sum, repair_log_squared_sum
FROM states JOIN unit_hours USING (slot)
ORDER BY slot, state <> 'up', hours DESC, state
