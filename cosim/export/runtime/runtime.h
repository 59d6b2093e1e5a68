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
#include "lanes.h"
#include "model.h"

#define MODEL (&cosim_model)
#define CACHED_STEP_SIZES 12
#define MODE_BUCKETS 512
#define FIRST_TERM 2 /* of s, after the time and the fastest rate */
#define ORDERS 8     /* coefficients of a time term's polynomial */
#define MAX_TURN 1.5 /* radians of the fastest source in one step, so that none goes unseen */
#define ROUNDINGS 16 /* that may add up in one equation */
#define SLACK 1e-10  /* how far an indicator must pass zero, unless rounding asks for more */

/* Where in a Radau step its three stages lie. */
static const double NODE[3] = {0.15505102572168222, 0.6449489742783178, 1};

/* A square sparse matrix by columns, whose entry e comes from entry source[e] of a Jacobian. */
typedef struct {
    int size;
    int *start, *row, *order, *source;
    double *value;
} Matrix;

/* One operation of a solve: b[row] -= value * b[from]. */
typedef struct {
    int row, from;
    double value;
} Entry;

/* LU factors, as the operations of L and then of U, and then a scaling of each pivot's row. */
typedef struct {
    int valid, count, capacity;
    int *pivot_row;
    double *inverse_pivot;
    Entry *entries;
} Factors;

typedef struct {
    double h;
    unsigned long last_use;
    Factors real, pair;
} StepFactors;

/* See transition.c. */
typedef struct {
    int levels;
    unsigned long offsets_version;
    double *strides;           /* a matrix for each level, the longest first */
    double *outputs, *offsets; /* (C, D), and r followed by y0 */
    double rates[];            /* (I, A, B) */
} Transition;

/* All that follows from one Jacobian. */
typedef struct Mode {
    struct Mode *next;
    double *jacobian;
    int jacobian_known;
    Factors algebra;
    StepFactors steps[CACHED_STEP_SIZES], *factors;
    Transition *transition;
    double key[];
} Mode;

typedef struct {
    double start, end;
} Window;

/* Newton's method on the equations and unknowns of a system from number `first` on. */
typedef struct {
    const System *system;
    int first;
    double rate;        /* for an implicit Euler step, 1/h; else 0 */
    const double *from; /* and the states at its start */
    Matrix matrix;
} Solver;

typedef enum { INSTANTIATED, INITIALISING, RUNNING, TERMINATED, FAILED } Phase;

/* Whatever a saved state needs besides arrays. */
typedef struct {
    double step;       /* that the error control would like next */
    double next_event; /* the next one whose time is known */
    double tolerance, stop;
    double debt; /* trial steps and Newton corrections beyond those that are allowed for */
    double unit, last_span; /* the longest stride, and the last communication step unlike it */
    double window;          /* the length to try for the next */
    int repeats, pause;     /* of `last_span`; steps until a window is tried again */
    double radau_step;      /* the last one, if nothing has changed since; else 0 */
    double past_step;
    int n_past; /* exact steps of that length, up to two, since anything else changed */
    Phase phase;
    int balanced;  /* the algebraic unknowns fit the states and the held values */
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

/* Allocations that are freed together. */
typedef struct {
    Block *blocks;
    size_t bytes;
} Pool;

typedef struct {
    fmi2CallbackFunctions callbacks;
    char *name;
    Pool lasting, cached;
    int out_of_memory;
    int trying;                    /* a failure is not final, and is not reported */
    const volatile int *cancelled; /* while a block of rows is stepped */

    /* The state: `progress`, and `state_size` numbers from v on. */
    Progress progress;
    int state_size, changing_size;
    double *v, *s, *z;
    double *peak;         /* the largest size that each of z has had */
    double *g, *slack;    /* each switch's indicator, and how far that must cross */
    double *reach, *idle; /* its largest margin since it flipped; flips in a row with none */
    double *seen;         /* the held values, when they were last looked at */
    Window *window;       /* with the next two, see sources.c */
    double *coefficients, *source_peak;
    double *past_x[2], *past_g[2]; /* the states and indicators before the last two steps */
    double *behind[3]; /* the start and inner stages of the last Radau step, less its end */
    double *warned;    /* of each check */
    double *committed; /* a copy of the changing numbers */
    History history;   /* v[-1] points here, for the model's functions */
    int outputs_known, locals_known;

    Solver algebra, start, euler;
    Factors start_factors, euler_factors;
    Matrix real, pair;
    Mode *mode, *modes[MODE_BUCKETS]; /* the present one is NULL until it is looked for */
    int n_modes, suits_transitions;
    unsigned long clock, offsets_version;
    double credit; /* for making transitions, in Radau steps */

    /* The step being tried: time terms, z and indicators at its three stages. */
    double *stage_s[3], *stage_z[3], *stage_g[3];
    double node[2]; /* where in it the first two lie */
    int exact, predicted;
    double *extended;  /* what a stride multiplies: r, x and the coefficients of w */
    double *expansion; /* those coefficients, as the window keeps them */
    double *samples;   /* of the time terms, for a window */
    double *anchor;    /* the states just before an event that is being located */
    double *zeros;
    double *f[3], *w[3], *work[4], *scratch, *rounding, *low, *high;
    Entry *lu_entries; /* with the next three, room for a factorisation */
    int lu_capacity;
    double *lu_values;
    int *lu_indices, *flips;
    const char *culprit; /* the unknown behind the last numerical failure */
    int singular, diverged;
    double span, left; /* of the communication step, and what remains of it */
} Instance;

static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

static inline double mix(const double *weights, double a, double b, double c) {
    return weights[0] * a + weights[1] * b + weights[2] * c;
}

/* Instants closer than this are one instant. */
static inline double instant(double time) { return 1e-12 * larger(fabs(time), 1e-3); }

/* instance.c */
static void *allocate(Instance *c, Pool *pool, size_t count, size_t size);
static void release(Pool *pool);
static Instance *create_instance(void);
static void destroy_instance(Instance *c);
static void reset_instance(Instance *c);
static void report(Instance *c, fmi2Status status, const char *format, ...);
static int fail(Instance *c, const char *format, ...);

/* fmi2.c */
static const Signal *find_signal(Instance *c, fmi2ValueReference reference, char type);
static int read_signal(Instance *c, const Signal *signal, double *value);
static int write_signal(Instance *c, const Signal *signal, double value);

/* sparse.c */
static int factorise(Instance *c, const Matrix *a, Factors *lu);
static void solve(const Matrix *a, const Factors *lu, double *b, double *x);

/* newton.c */
static void take_jacobian(Instance *c, const System *system, const double *s, const double *z,
                          double *out);
static void estimate_rounding(Instance *c, const System *system, const double *jacobian,
                              double *rounding);
static int refactorise(Instance *c, Solver *solver);
static int solve_equations(Instance *c, Solver *solver);

/* radau.c */
static void keep_stages(Instance *c, double h);
static double try_radau_step(Instance *c, double h);

/* modes.c */
static void forget_modes(Instance *c);
static int find_mode(Instance *c);
static void forget_course(Instance *c);
static void notice_changes(Instance *c);
static void forget_derived(Instance *c);

/* sources.c */
static int window_size(void);
static void renew_sources(Instance *c);
static int cover_step(Instance *c, double *h);
static void sources_at(const Instance *c, double later, double *s);
static void expand_drives(Instance *c, double later);
static void shift_drives(Instance *c, int orders, double by);

/* transition.c */
static int stride_width(void);
static int stride_size(void);
static int output_width(void);
static int count_algebraics(void);
static int suits_transitions(void);
static void multiply(const double *matrix, int rows, int width, int used, const double *x,
                     const double *from, double *out);
static void update_offsets(Instance *c, Transition *t);
static double cost_of_transition(void);
static Transition *make_transition(Instance *c);

/* exact.c */
static void follow_span(Instance *c, double span);
static int prepare_exact_step(Instance *c, double *h);
static double try_exact_end(Instance *c, const double *x, double from, double h);
static double try_gliding(Instance *c, double h);
static void keep_past(Instance *c, double h);
static double try_exact_step(Instance *c, double h);

/* events.c */
static double margin(const Instance *c, int i, double g);
static int has_crossed(const Instance *c, int i, double g);
static int fail_to_determine(Instance *c);
static int run_checks(Instance *c, int moment);
static int handle_event(Instance *c);
static int initialise(Instance *c);
static int start_running(Instance *c);
static int apply_inputs(Instance *c);

/* history.c */
static void clear_history(Instance *c);
static double longest_delayed_step(Instance *c);
static double history_error(Instance *c, double h);
static int record_step(Instance *c, double h);
static size_t history_size(const Instance *c);
static void save_history(const Instance *c, double *numbers);
static int restore_history(Instance *c, const double *numbers, size_t size);

/* stepping.c */
static int advance(Instance *c, double span);

#endif
