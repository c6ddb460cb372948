"""Where runs are made: local processes or a Dask cluster, behind one runner."""
