CREATE FUNCTION sat_handler(internal) RETURNS index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION sat_handler(internal) IS 'handler of the sat index access method';

CREATE ACCESS METHOD sat TYPE INDEX HANDLER sat_handler;
COMMENT ON ACCESS METHOD sat IS 'spatial approximation tree, for exact similarity search';

