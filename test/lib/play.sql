-- Runs the trials of model.sql.  The first wrong answer or broken invariant ends the test with an
-- error that names the trial.  Trials do not depend on one another, so it can be run alone.
CALL fill_pool();

SELECT format(statement, trial, round)
FROM trials, generate_series(0, rounds) round,
	unnest(CASE round
		WHEN 0 THEN ARRAY[$$CALL play(%s, 'begin')$$]
		ELSE ARRAY[$$CALL play(%s, 'change', %s)$$, 'VACUUM (INDEX_CLEANUP ON) items',
			$$CALL play(%s, 'vacuumed', %s)$$] END
		|| CASE WHEN round > 0 OR size > 200 THEN ARRAY[$$CALL play(%s, 'verify', %s)$$] END
		|| CASE WHEN round = rounds THEN ARRAY['DROP TABLE items'] END)
		WITH ORDINALITY moves(statement, place)
ORDER BY trial, round, place \gexec

SELECT is((SELECT count(DISTINCT trial) FROM steps WHERE step = 'range' AND matches > 0),
	(SELECT count(*) FROM trials), 'every trial found rows by index, and the same as by scan');
