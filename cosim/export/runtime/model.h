/* What the generated code tells the runtime about one model.
 *
 * The model is  x' = f(z),  0 = g(z)  with z = (x, y): states, then algebraic unknowns.
 * All its numbers live in one array, v. The terms that depend on time alone (s, with the time
 * in s[0]) and z are passed apart from v, so that the integrator can try other values of them.
 */
#ifndef COSIM_MODEL_H
#define COSIM_MODEL_H

#include <math.h>

/* Whoever compiles these sources, the names must not bind to those of the C library or other FMUs.
 */
#ifdef COSIM_ONE_UNIT
#define SHARED static
#define ELSEWHERE static
#else
#define SHARED
#define ELSEWHERE extern
#if defined(__GNUC__) && !defined(_WIN32)
#pragma GCC visibility push(hidden)
#endif
#endif

typedef void Function(double *v, const double *s, const double *z, double *out);

/* Equations with a square Jacobian, stored by columns. */
typedef struct {
    int size;
    const int *start, *row; /* the pattern */
    const int *order;       /* a column order that keeps the factors sparse */
    const int *slot;        /* where in v each unknown is */
    const char *const *name;
    Function *residual, *jacobian;
    int linear; /* the Jacobian changes only at events */
} System;

/* A switch holds a function of its indicator g constant between events. */
enum {
    ABOVE,    /* g > 0 */
    KINK,     /* g > 0, where both sides agree at 0, as in abs(g) */
    AT_LEAST, /* g >= 0 */
    FLOOR,    /* floor(g) */
    TICK      /* the number of the last sample */
};

typedef struct {
    int kind;
    const char *place;
} Switch;

enum { OF_PARAMETERS, OF_START, IN_EVENT, ALWAYS };

typedef struct {
    int moment, warning, ends;
    int first;           /* in the output of `checks`: the condition, then the values it shows */
    const char *message; /* \1 stands for the next value */
} Check;

/* An input or a discrete value that the dynamics or the time terms use, and what it changes. */
enum { ON_JACOBIAN = 1, ON_OFFSETS = 2, ON_SOURCES = 4 };

typedef struct {
    int slot, effects;
} Held;

enum { COMPUTED, PARAMETER, INPUT };

typedef struct {
    int slot;
    signed char sign;
    char role, type; /* the type is 'R', 'I' or 'B' */
} Signal;

typedef struct {
    const char *guid;

    /* Offsets in v. What comes from `initial` on changes as the model runs. */
    int outputs, locals, initial, discrete, pre, memory, sources, unknowns, size;

    int n_parameters, n_defaults; /* parameters, and then inputs, are at the start of v */
    const double *defaults;
    int n_signals;
    const Signal *signals; /* by value reference */

    int n_states;
    const double *nominal; /* of z */
    System dynamics;
    System start; /* empty where `guess` gives the states their values */

    int n_held, n_mode_keys; /* the first of `held` choose the Jacobian of a linear model */
    const Held *held;
    int n_drives;       /* the first time terms, which the dynamics use */
    int smooth_sources; /* the time terms hide no brief pulse */

    /* The discrete values begin with the switches. The first n_watched depend on z, or on time in
     * a curved way. The others are straight lines in time, whose events are known ahead. */
    int n_switches, n_watched;
    const Switch *switches;
    int n_reinits;
    const int *reinit_slot;
    int n_checks, n_check_values;
    const Check *checks;
    int checks_vary;     /* some check must be made after every step */
    int discrete_inputs; /* any change of the inputs is an event */
    int homotopy;        /* where in v the share of the simplified model is, or 0 */
    int n_delays, n_data, n_strings;
    const double *data;         /* the numbers of large tables */
    const char *const *strings; /* constants, whose value references follow those of `signals` */

    Function *constants;    /* of the parameters, into v */
    Function *time_terms;   /* s[1], the fastest source's rate in rad/s, and s[2...] from s[0] */
    Function *guess;        /* start values: discrete variables, then z */
    Function *start_pre;    /* pre() of the discrete variables during initialisation */
    Function *indicators;   /* of the watched switches */
    Function *clocks;       /* the indicator and its slope, for each of the others */
    Function *assign;       /* the discrete variables */
    Function *remember;     /* pre() of continuous variables */
    Function *reinit;       /* the states that an event may set */
    Function *check_values; /* see Check */
    Function *delay_values; /* see history.c */
    Function *output_values, *local_values;
} Model;

ELSEWHERE const Model cosim_model;

SHARED double cosim_recall(const double *v, int source, double time);

/* Source 0 is the tables' data, and the others are the past of delayed values. */
static inline double look_up(const double *v, double source, double at) {
    if (source) return cosim_recall(v, (int)source, at);
    return at >= 0 && at < cosim_model.n_data ? cosim_model.data[(int)at] : NAN;
}

static inline double sign(double x) { return x > 0 ? 1.0 : x < 0 ? -1.0 : x; }

#endif
