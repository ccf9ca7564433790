"""`ingest --append`: new rows joined to stored tables."""
