/*
 * array_casts.c
 *	  Letting an index on real[] serve a query of type double precision[].
 *
 * Drivers send lists of numbers as double precision[], and the parser then casts the column, which
 * hides it from its index.  An operator <-> for that pair of types would make "column <-> ARRAY[1]"
 * ambiguous.  So such operators have other names, and the planner puts them in place of the cast.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "fmgr.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

static const struct
{
	const char *function;
	const char *mixed_operator;
} replacements[] = {
	{"l2_distance", "<->>"},
	{"cosine_distance", "<=>>"},
	{"l1_distance", "<+>>"},
	{"linf_distance", "<|>>"},
};

/* The array of real that an expression only widens, or NULL. */
static Expr *
before_widening(Node *node)
{
	ArrayCoerceExpr *cast = (ArrayCoerceExpr *) node;
	FuncExpr *step;

	if (!IsA(node, ArrayCoerceExpr) || getBaseType(exprType((Node *) cast->arg)) != FLOAT4ARRAYOID)
		return NULL;
	step = (FuncExpr *) cast->elemexpr;
	if (!IsA(step, FuncExpr) || step->funcid != F_FLOAT8_FLOAT4 ||
		!IsA(linitial(step->args), CaseTestExpr))
		return NULL;
	return cast->arg;
}

static Oid
mixed_operator(Oid function)
{
	const char *name = get_func_name(function);

	for (int i = 0; i < lengthof(replacements); i++)
		if (strcmp(name, replacements[i].function) == 0)
			return GetSysCacheOid4(
				OPERNAMENSP, Anum_pg_operator_oid, CStringGetDatum(replacements[i].mixed_operator),
				ObjectIdGetDatum(FLOAT4ARRAYOID), ObjectIdGetDatum(FLOAT8ARRAYOID),
				ObjectIdGetDatum(get_func_namespace(function)));
	return InvalidOid;
}

/* The planner support function of the distances between arrays of double precision. */
PG_FUNCTION_INFO_V1(sat_array_distance_support);
Datum
sat_array_distance_support(PG_FUNCTION_ARGS)
{
	SupportRequestSimplify *request = (SupportRequestSimplify *) PG_GETARG_POINTER(0);

	if (!IsA(request, SupportRequestSimplify) || list_length(request->fcall->args) != 2)
		PG_RETURN_POINTER(NULL);

	/* The distances are symmetric, bit for bit. */
	for (int side = 0; side < 2; side++)
	{
		Expr *narrow = before_widening(list_nth(request->fcall->args, side));
		Oid op = narrow ? mixed_operator(request->fcall->funcid) : InvalidOid;

		if (OidIsValid(op))
		{
			Expr *call =
				make_opclause(op, FLOAT8OID, false, narrow, list_nth(request->fcall->args, !side),
							  InvalidOid, InvalidOid);

			set_opfuncid((OpExpr *) call);
			PG_RETURN_POINTER(call);
		}
	}
	PG_RETURN_POINTER(NULL);
}
