"""Models of a series of densities (Kokoszka, Miao, Petersen and Shang 2019)."""
