-- The periods of the newest run in which a unit was at the limit of its ramp, with the price then.
SELECT period, unit, state, output_mw, price
FROM binding_ramps
JOIN periods USING (run_id, period)
WHERE run_id = (SELECT max(id) FROM runs)
ORDER BY period, unit;
