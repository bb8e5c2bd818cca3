"""Steps through the load with SimPy: outages, plan, window, optimizer, audit, record."""
