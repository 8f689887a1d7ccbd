"""From a Scenario, through blocks on dask, to a result."""
