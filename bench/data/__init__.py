"""The data sets: read from packages or generated, and cached outside the repository."""
