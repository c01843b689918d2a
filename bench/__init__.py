"""The benchmark of satam against its peers. Run it with scripts/bench."""
