"""The secular engine: orbits averaged over their own period and over the planets'."""
