-- Each optimizer's feasible runs on each distinct set of inputs.
SELECT scenario, scenario_id, optimizer, count(*) AS runs,
       min(total_cost) AS best, avg(total_cost) AS mean, max(total_cost) AS worst
FROM runs
WHERE feasible
GROUP BY scenario, scenario_id, optimizer
ORDER BY scenario_id, mean;
