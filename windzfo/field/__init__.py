"""The simulated farm: moving wind, sensors, faults, wake travel and the ledger."""
