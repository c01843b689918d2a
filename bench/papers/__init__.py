"""The experiments of the papers, repeated in distance counts."""
