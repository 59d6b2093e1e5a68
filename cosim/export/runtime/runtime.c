/* The runtime as one unit, so that the compiler can inline across its files. */
#include "events.c"
#include "fmi2.c"
#include "instance.c"
#include "newton.c"
#include "radau.c"
#include "rows.c"
#include "sparse.c"
#include "stepping.c"
