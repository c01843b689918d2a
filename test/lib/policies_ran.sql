-- Each policy left its mark in the journal where it was chosen, and none where it was not.
CREATE TEMPORARY TABLE marks AS SELECT *, format('sketch = %s, bag_size = %s', sketch, bag_size) AS shape FROM journal;

SELECT is(sum(ghost_nodes) > 0, deletion LIKE 'ghost%', format('%s, %s: ghosts', deletion, shape))
FROM marks WHERE rebuild_fraction > 0 GROUP BY deletion, shape ORDER BY deletion, shape;

SELECT is(sum(reinsertions) > 0, deletion = 'reinsert', format('%s, %s: reinsertions', deletion, shape))
FROM marks GROUP BY deletion, shape ORDER BY deletion, shape;

SELECT ok(sum(fake_nodes) > 0, format('%s, %s: fake nodes stay', deletion, shape))
FROM marks WHERE deletion IN ('fake', 'reinsert') AND rebuild_fraction > 0
GROUP BY deletion, shape ORDER BY deletion, shape;

SELECT is(sum(fake_nodes + ghost_nodes), 0::numeric, deletion || ': rebuild_fraction = 0 leaves no stale node')
FROM marks WHERE rebuild_fraction = 0 GROUP BY deletion ORDER BY deletion;

-- A root is settled last, and two of the policies then make ghosts all the way down from it.
SELECT ok(bool_and(fake_nodes + ghost_nodes <= rebuild_fraction * nodes
		+ trees * CASE WHEN deletion IN ('ghost_neighbor', 'ghost_nearest') THEN depth ELSE 1 END),
	deletion || ': rebuild_fraction bounds the stale nodes')
FROM marks WHERE step = 'vacuum' GROUP BY deletion ORDER BY deletion;

SELECT is(sum(pivot_prunes) > 0, pivots > 0, format('pivots from %s, %s: pruning', coalesce(pivot_source, 'nowhere'), shape))
FROM marks WHERE step = 'range' AND (sketch = 'off' OR bag_size > 0)
GROUP BY pivots, pivot_source, shape ORDER BY pivot_source, shape;

SELECT ok(sum(timestamp_prunes) > 0, shape || ': timestamps prune')
FROM marks WHERE growth = 'insert' AND step = 'range' GROUP BY shape ORDER BY shape;

SELECT is(sum(merges) > 0 AND max(trees) > 2, growth = 'forest', format('%s, %s: trees merge', growth, shape))
FROM marks WHERE step = 'change' GROUP BY growth, shape ORDER BY growth, shape;

-- Without bags, the other policies rebuild only the odd bag of equal values.
SELECT is(avg(rebuilds) > 3, growth = 'rebuild', format('%s, %s: INSERT rebuilds', growth, shape))
FROM marks WHERE step = 'change' AND bag_size = 0
GROUP BY growth, shape ORDER BY growth, shape;

SELECT is(max(largest_arity) <= 3, max_arity = 3, format('max_arity = %s, %s', max_arity, shape))
FROM marks GROUP BY max_arity, shape ORDER BY max_arity, shape;

SELECT is(sum(sketch_distances) > 0, sketch = 'on', shape || ': sketches are compared')
FROM marks GROUP BY sketch, shape ORDER BY shape;
