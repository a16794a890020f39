"""Running many jobs on local processes or a Dask cluster, and what the jobs are."""
