"""Running a sweep, in this process, on joblib workers or on a Dask cluster."""
