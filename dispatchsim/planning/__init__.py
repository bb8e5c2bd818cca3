"""Look-ahead: schedules the coming periods together, and narrows the present window to keep them in reach."""
