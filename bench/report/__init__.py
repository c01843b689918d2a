"""Turn the results into the benchmark page and its charts."""
