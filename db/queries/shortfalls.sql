-- Every period that failed the audit, and why.
SELECT run_id, period, start, unserved_mw, surplus_mw, note
FROM periods
WHERE NOT feasible
ORDER BY run_id, period;
