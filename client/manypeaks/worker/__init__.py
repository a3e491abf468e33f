"""Many trials: the loop, the spool, the trials' folders, and Dask."""
