-- The cheapest feasible run of each distinct set of inputs.
SELECT scenario, run_id, optimizer, seed, total_cost
FROM cheapest_runs
ORDER BY scenario, total_cost;
