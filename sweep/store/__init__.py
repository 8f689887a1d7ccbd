"""Results in memory and in NetCDF: their layout, writing, resuming and opening."""
