-- The equivalent hours and the energy lost in each row of `windows`, by type and Markov state.
SELECT
    slot, type, state,
    round(sum(hours + coalesce(equivalent_derated_hours, 0)), 9) AS hours_lost,
    round(sum(lost_mwh), 6) AS lost_mwh
FROM record_hours WHERE type NOT IN ('reserve', 'inactive')
GROUP BY ALL ORDER BY slot, type, state
