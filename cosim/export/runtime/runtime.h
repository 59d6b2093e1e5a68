/* One running copy of the model, and the parts of the runtime that work on it. */
#ifndef COSIM_RUNTIME_H
#define COSIM_RUNTIME_H

#include <float.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"
#include "model.h"

#define MODEL (&cosim_model)
#define CACHED_STEP_SIZES 12
#define ROUNDINGS 16 /* that may add up in one equation */
#define SLACK 1e-10 /* how far an indicator must pass zero, unless rounding asks for more */

/* Where in a step its three stages lie. */
static const double NODE[3] = {0.15505102572168222, 0.6449489742783178, 1};

/* A square sparse matrix by columns, whose entry e comes from entry source[e] of a Jacobian. */
typedef struct {
    int size;
    int *start, *row, *order, *source;
    double *value;
} Matrix;

typedef struct {
    int index;
    double value;
} Entry;

/* LU factors. Step k owns entries upper[k] to lower[k] of U, and from there to upper[k + 1] of L.
 */
typedef struct {
    int valid, capacity;
    int *pivot_row, *upper, *lower;
    double *inverse_pivot;
    Entry *entries;
} Factors;

typedef struct {
    double h;
    unsigned long last_use;
    Factors real, pair;
} StepFactors;

/* Newton's method on the equations and unknowns of a system from number `first` on. */
typedef struct {
    const System *system;
    int first;
    double rate;        /* for an implicit Euler step, 1/h; else 0 */
    const double *from; /* and the states at its start */
    Matrix matrix;
    Factors factors;
} Solver;

typedef enum { INSTANTIATED, INITIALISING, RUNNING, TERMINATED, FAILED } Phase;

/* Whatever a saved state needs besides arrays. */
typedef struct {
    double step;       /* that the error control would like next */
    double next_event; /* the next one whose time is known */
    double tolerance, stop;
    double debt; /* trial steps and Newton corrections beyond those that are allowed for */
    Phase phase;
    int stale;     /* parameters or inputs were set after the last solve */
    int tentative; /* solved for inputs that no step has used yet; `committed` is from before */
    int ended;     /* by the model's terminate() */
} Progress;

typedef struct {
    double *rows, end;
    int count, capacity, last_read;
    double *samples; /* of `delay_values`, at the start and the stages of the step being tried */
} History;

typedef struct Block {
    struct Block *next;
    double data[];
} Block;

typedef struct {
    fmi2CallbackFunctions callbacks;
    char *name;
    Block *blocks; /* every allocation, so that they are freed together */
    int out_of_memory;
    const volatile int *cancelled; /* while a block of rows is stepped */

    /* The state: `progress`, and `state_size` numbers from v on. */
    Progress progress;
    int state_size, changing_size;
    double *v, *s, *z;
    double *peak;         /* the largest size that each of z has had */
    double *g, *slack;    /* each switch's indicator, and how far that must cross */
    double *reach, *idle; /* its largest margin since it flipped; flips in a row with none */
    double *warned;       /* of each check */
    double *committed;    /* a copy of the changing numbers */
    History history;      /* v[-1] points here, for the model's functions */
    int outputs_known, locals_known;

    Solver algebra, start, euler;
    double *jacobian;
    int jacobian_known;
    Matrix real, pair;
    StepFactors cache[CACHED_STEP_SIZES], *factors;
    unsigned long clock;

    /* The step being tried: time terms, z and indicators at its three stages. */
    double *stage_s[3], *stage_z[3], *stage_g[3];
    double *f[3], *w[3], *work[4], *scratch, *rounding, *low, *high;
    double *lu_values;
    int *lu_indices, *flips;
    const char *culprit; /* the unknown behind the last numerical failure */
    int singular;
    double span, left; /* of the communication step, and what remains of it */
} Instance;

static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

/* Instants closer than this are one instant. */
static inline double instant(double time) { return 1e-12 * larger(fabs(time), 1e-3); }

/* instance.c */
void *allocate(Instance *c, size_t count, size_t size);
Instance *create_instance(void);
void destroy_instance(Instance *c);
void reset_instance(Instance *c);
void forget_derived(Instance *c);
void report(Instance *c, fmi2Status status, const char *format, ...);
int fail(Instance *c, const char *format, ...);

/* fmi2.c */
const Signal *find_signal(Instance *c, fmi2ValueReference reference, char type);
int read_signal(Instance *c, const Signal *signal, double *value);
int write_signal(Instance *c, const Signal *signal, double value);

/* sparse.c */
int factorise(Instance *c, const Matrix *a, Factors *lu);
void solve(const Matrix *a, const Factors *lu, double *b, double *x);

/* newton.c */
void take_jacobian(Instance *c, const System *system, const double *s, const double *z,
                   double *out);
void estimate_rounding(Instance *c, const System *system, const double *jacobian, double *rounding);
int solve_equations(Instance *c, Solver *solver);

/* radau.c */
void forget_jacobian(Instance *c);
double try_radau_step(Instance *c, double h);

/* events.c */
double margin(const Instance *c, int i, double g);
int has_crossed(const Instance *c, int i, double g);
int fail_to_determine(Instance *c);
int run_checks(Instance *c, int moment);
int handle_event(Instance *c);
int initialise(Instance *c);
int start_running(Instance *c);
int apply_inputs(Instance *c);

/* history.c */
static void clear_history(Instance *c);
static double longest_delayed_step(Instance *c);
static double history_error(Instance *c, double h);
static int record_step(Instance *c, double h);
static size_t history_size(const Instance *c);
static void save_history(const Instance *c, double *numbers);
static int restore_history(Instance *c, const double *numbers, size_t size);

/* stepping.c */
int advance(Instance *c, double span);

#endif
