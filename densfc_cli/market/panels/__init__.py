"""Several assets, aligned by date."""
