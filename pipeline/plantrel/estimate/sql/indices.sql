-- The indices of each row of `hours`, after IEEE 762. A ratio with nothing to divide by is null.
-- polars runs this, since DuckDB takes far longer to plan it than to work it out.
WITH named AS (
    SELECT
        period_hours AS ph, available_hours AS ah, service_hours AS sh, reserve_shutdown_hours AS rsh,
        pumping_hours + condensing_hours AS pch,
        forced_outage_hours AS foh, planned_outage_hours AS poh, maintenance_outage_hours AS moh,
        equivalent_forced_derated_hours AS efdh, equivalent_forced_derated_reserve_hours AS efdhrs,
        equivalent_forced_derated_demand_hours AS efdhd, equivalent_derated_hours AS edh,
        forced_outage_hours - external_outage_hours AS own_foh,
        equivalent_forced_derated_hours - equivalent_external_derated_hours AS own_efdh,
        equivalent_forced_derated_reserve_hours - equivalent_external_derated_reserve_hours AS own_efdhrs,
        failures AS n, repairs AS c,
        net_generation_mwh, period_capacity_mwh, service_capacity_mwh,
        actual_starts, attempted_starts, months_with_starts,
        -- The demand factor f = (1/r + 1/T) / (1/r + 1/T + 1/D): the share of forced hours in which the unit was wanted.
        -- r is FOH over the forced outages that have hours in the window, whether or not they ended in it.
        coalesce((repairs + unfinished_repairs) / nullif(forced_outage_hours, 0), 0)
            + attempted_starts / nullif(reserve_shutdown_hours, 0) AS wanted,
        coalesce(actual_starts / nullif(service_hours, 0), 0) AS released
    FROM hours
),
with_demand_factor AS (
    SELECT *, coalesce(wanted / nullif(wanted + released, 0), 1) AS f FROM named
)
SELECT
    ah / nullif(ph, 0) AS availability,
    (ah - edh) / nullif(ph, 0) AS equivalent_availability,
    n / nullif(sh, 0) AS failure_rate_per_hour,
    nullif(c, 0) / nullif(foh, 0) AS repair_rate_per_hour,
    foh / nullif(c, 0) AS mttr_hours,
    sh / nullif(n, 0) AS mttf_hours,
    ph / nullif(n, 0) AS mtbf_hours,
    foh / nullif(foh + sh + pch, 0) AS "for",
    (foh + efdh) / nullif(foh + sh + pch + efdhrs, 0) AS efor,
    (f * foh + efdhd) / nullif(sh + f * foh, 0) AS eford,
    own_foh / nullif(own_foh + sh + pch, 0) AS for_excluding_external,
    (own_foh + own_efdh) / nullif(own_foh + sh + pch + own_efdhrs, 0) AS efor_excluding_external,
    foh / nullif(ph, 0) AS forced_outage_factor,
    poh / nullif(ph, 0) AS planned_outage_factor,
    moh / nullif(ph, 0) AS maintenance_outage_factor,
    sh / nullif(ph, 0) AS service_factor,
    net_generation_mwh / nullif(period_capacity_mwh, 0) AS net_capacity_factor,
    net_generation_mwh / nullif(service_capacity_mwh, 0) AS net_output_factor,
    -- A log that neither states starts nor records a failed one would make every unit look perfect.
    CASE WHEN months_with_starts > 0 OR attempted_starts > actual_starts
        THEN actual_starts / nullif(attempted_starts, 0) END AS starting_reliability
FROM with_demand_factor
