-- One unit's energy and cost in every completed run.
SELECT run_id, scenario, optimizer, energy_mwh, cost
FROM unit_totals
WHERE unit = 'G1'
ORDER BY run_id;
