-- Three spaces that strain different rules: ties, Euclidean geometry, and keys that are values.
INSERT INTO spaces VALUES
	('0', 'text', 'text_edit_ops', '<->', $$random_word('abcdef', 1 + n % 9)$$),
	('1', 'real[]', 'real_l2_ops', '<->', 'random_point(3)'),
	('2', 'bigint', 'bigint_hamming_ops', '<~>', '(random() * 65535)::int8 << 8 * (n % 3)');
