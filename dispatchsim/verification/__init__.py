"""The audit of schedules made elsewhere."""
