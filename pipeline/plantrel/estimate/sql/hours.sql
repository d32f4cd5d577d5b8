-- Hours and counts in each row of `windows`. Times are whole microseconds, so sums are exact in any order.
-- A failure counts where it starts, a repair where it ends, and hours are clipped to the window.
WITH w AS (
    SELECT slot, unit_id, epoch_us(start) AS opens, epoch_us("end") AS closes FROM windows WHERE start < "end"
),
s AS (
    SELECT
        slot, kind, subtype, state, stretch_hours, capacity_mw,
        least(epoch_us("end"), closes) - greatest(epoch_us(start), opens) AS us,
        begins AND epoch_us(start) >= opens AS begun,
        ends AND epoch_us("end") <= closes AS completed,
        coalesce(epoch_us(stretch_end) > closes, true) AS outlasts,
        enters_service AND epoch_us("end") < closes AS started,
        subtype = 'startup_failure' AND epoch_us(start) >= opens AS failed_start
    FROM spells JOIN w USING (unit_id)
    -- A spell that ends just as the window opens has no hours in it, but its return to service belongs to it.
    WHERE epoch_us(start) < closes AND coalesce(epoch_us("end") >= opens, true) AND kind <> 'derated'
      AND epoch_us(start) < $last AND coalesce(epoch_us("end") >= $first, true)
),
by_kind AS (
    SELECT
        slot, kind, subtype, state = 'external' AS external,
        sum(us) AS us,
        count_if(begun) AS begun,
        count_if(completed AND us > 0) AS completed,
        bool_or(outlasts AND us > 0) AS outlasts,
        count_if(started) AS started,
        count_if(failed_start) AS failed_starts,
        sum(CASE WHEN completed AND us > 0 THEN round(stretch_hours * 3600)::BIGINT END) AS repair_s,
        sum(CASE WHEN completed AND us > 0 THEN round(pow(stretch_hours * 60, 2))::BIGINT END) AS repair_min2,
        sum(capacity_mw * us) AS mw_us,
        bool_or(capacity_mw IS NULL AND us > 0) AS mw_unknown
    FROM s GROUP BY ALL
),
whole AS (
    SELECT
        slot,
        sum(us) FILTER (kind = 'inactive') AS inactive,
        sum(us) FILTER (kind = 'forced') AS forced,
        sum(us) FILTER (kind = 'forced' AND external) AS external,
        sum(us) FILTER (kind = 'scheduled') AS scheduled,
        sum(us) FILTER (kind = 'scheduled' AND subtype = 'maintenance') AS maintenance,
        sum(us) FILTER (kind = 'untyped') AS untyped,
        sum(us) FILTER (kind = 'reserve') AS not_generating,
        sum(us) FILTER (subtype = 'pumping') AS pumping,
        sum(us) FILTER (subtype = 'condensing') AS condensing,
        bool_or(outlasts) FILTER (kind = 'forced') AS still_failed,
        sum(begun) FILTER (kind = 'forced') AS failures,
        sum(completed) FILTER (kind = 'forced') AS repairs,
        sum(repair_s) FILTER (kind = 'forced') AS repair_s,
        sum(repair_min2) FILTER (kind = 'forced') AS repair_min2,
        sum(started) AS started,
        sum(failed_starts) AS failed_starts,
        sum(mw_us) FILTER (kind IN ('forced', 'scheduled', 'untyped')) AS mw_us,
        bool_or(mw_unknown) FILTER (kind IN ('forced', 'scheduled', 'untyped')) AS mw_unknown
    FROM by_kind GROUP BY slot
),
d AS (
    SELECT
        slot, type, state, in_reserve, lost_mw,
        -- NaN, unlike null, spoils every sum that it enters, as an unknown share should.
        coalesce(lost_share, 'NaN'::DOUBLE) AS share,
        least(epoch_us("end"), closes) - greatest(epoch_us(start), opens) AS us
    FROM deratings JOIN w USING (unit_id)
    WHERE epoch_us(start) < closes AND coalesce(epoch_us("end") > opens, true)
      AND epoch_us(start) < $last AND coalesce(epoch_us("end") > $first, true)
),
partial AS (
    SELECT
        slot,
        sum(share * us) FILTER (type = 'forced') AS forced,
        sum(share * us) FILTER (type = 'forced' AND in_reserve) AS forced_in_reserve,
        sum(share * us) FILTER (type = 'forced' AND state = 'external') AS external,
        sum(share * us) FILTER (type = 'forced' AND state = 'external' AND in_reserve) AS external_in_reserve,
        sum(share * us) FILTER (type = 'scheduled') AS scheduled,
        sum(share * us) FILTER (type = 'untyped') AS untyped,
        sum(us) FILTER (isnan(share)) AS unsized,
        sum(coalesce(lost_mw, 'NaN'::DOUBLE) * us) AS mw_us
    FROM d GROUP BY slot
),
us AS (
    SELECT
        slot,
        coalesce(closes - opens, 0) - coalesce(whole.inactive, 0) AS period_hours,
        period_hours - coalesce(whole.forced, 0) - coalesce(whole.scheduled, 0) - coalesce(whole.untyped, 0)
            AS available_hours,
        available_hours - coalesce(not_generating, 0) AS service_hours,
        not_generating - coalesce(pumping, 0) - coalesce(condensing, 0) AS reserve_shutdown_hours,
        pumping AS pumping_hours,
        condensing AS condensing_hours,
        whole.forced AS forced_outage_hours,
        whole.scheduled AS scheduled_outage_hours,
        whole.scheduled - coalesce(whole.maintenance, 0) AS planned_outage_hours,
        whole.maintenance AS maintenance_outage_hours,
        whole.untyped AS untyped_outage_hours,
        whole.inactive AS inactive_hours,
        whole.external AS external_outage_hours,
        partial.forced AS equivalent_forced_derated_hours,
        partial.scheduled AS equivalent_scheduled_derated_hours,
        partial.untyped AS equivalent_untyped_derated_hours,
        partial.forced_in_reserve AS equivalent_forced_derated_reserve_hours,
        partial.forced - coalesce(partial.forced_in_reserve, 0) AS equivalent_forced_derated_demand_hours,
        partial.unsized AS unsized_hours,
        partial.external AS equivalent_external_derated_hours,
        partial.external_in_reserve AS equivalent_external_derated_reserve_hours,
        CASE WHEN mw_unknown THEN 'NaN'::DOUBLE ELSE coalesce(whole.mw_us, 0) + coalesce(partial.mw_us, 0) END
            AS lost_mwh,
        failures, repairs, still_failed, repair_s, repair_min2, started, failed_starts
    FROM (SELECT slot FROM windows) LEFT JOIN w USING (slot) LEFT JOIN whole USING (slot) LEFT JOIN partial USING (slot)
)
SELECT
    coalesce(COLUMNS('_hours$|^lost_mwh$'), 0)::DOUBLE / 3.6e9,
    coalesce(failures, 0)::BIGINT AS failures,
    coalesce(repairs, 0)::BIGINT AS repairs,
    coalesce(still_failed, false)::BIGINT AS unfinished_repairs,
    coalesce(started, 0)::DOUBLE AS actual_starts,
    (coalesce(started, 0) + coalesce(failed_starts, 0))::DOUBLE AS attempted_starts,
    coalesce(repair_s, 0)::DOUBLE / 3600 AS repair_hours_sum,
    coalesce(repair_min2, 0)::DOUBLE / 3600 AS repair_hours_squared_sum
FROM us ORDER BY slot
