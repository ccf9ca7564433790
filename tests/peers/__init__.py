"""Other packages' results on simulated series, stored so that agreement is tested without those packages."""
