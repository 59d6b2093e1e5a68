/* A test bench: the paper's circuit, some events, every type of variable, and ways to misbehave.
   fmi2.c and fmi3.c wrap it. bench_fmus.py declares the variables in this order. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    I_L, V_C, LEVEL, DER_I_L, DER_V_C, DER_LEVEL, I_C, I_G, CLOCK, DEPARTURE, R1, FREQUENCY, RATE,
    TICK, WHEN, TAU, DEAF, OFFSET, U, Y = U + 3, GAIN = Y + 3, COUNT = GAIN + 9, ENABLE, TICKS,
    POSITIVE, ECHO, QUIRK, MODE, DISTURBED, LENGTH, N_VALUES
};
enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum {
    NONE, NOT_A_NUMBER, DIVERGES, DIVERGES_AND_HANGS, HANGS, CRASHES, EXITS, DISCARDS, FAILS,
    TERMINATES, TALKS, REFUSES_GET, REFUSES_GET_LATER, IGNORES_GET, ZERO_NOMINAL, EULER,
    FAILS_TO_START, CRASHES_AT_START, CRASHES_WHEN_FREED, EVENTS_FOREVER, TIRELESS
};
#define PI 3.14159265358979323846
#define N_STATES 3
#define N_INDICATORS 2

typedef struct Model {
    double v[N_VALUES], time, seen_input;
    char marker[1024]; /* a file that tells the tests what happens in here */
    int initialised, stepped, set_since_step;
    void (*log)(struct Model *, const char *text, double value);
    void *logger, *environment;
} Model;

static int live_instances, all_instances;

static Model *create(void) {
#ifdef ONLY_ONCE
    if (all_instances) return NULL;
#endif
    Model *m = calloc(1, sizeof *m);
    m->v[R1] = 100, m->v[FREQUENCY] = 50, m->v[DEAF] = 1, m->v[MODE] = 1, m->v[DISTURBED] = 1;
    m->v[U + 1] = 7, m->v[DEPARTURE] = -1;
    m->v[GAIN] = m->v[GAIN + 4] = m->v[GAIN + 8] = 1;
    if (live_instances++) abort(); /* as FMUs with global state do */
    all_instances++;
    return m;
}

static void mark(Model *m, const char *word) {
    FILE *file = m->marker[0] ? fopen(m->marker, "a") : NULL;
    if (file) fprintf(file, "%s\n", word), fclose(file);
}

static void destroy(Model *m) {
    if (m->v[QUIRK] == CRASHES_WHEN_FREED) abort();
    mark(m, "freed");
    live_instances--;
    free(m);
}

static int now_does(Model *m, int quirk) { return m->v[QUIRK] == quirk && m->time > m->v[WHEN]; }

static void evaluate(Model *m) {
    double *v = m->v, angle = 2 * PI * v[FREQUENCY] * m->time;
    double i_d = 2 * sin(3 * angle + atan(4. / 3)) + 3 * sin(5 * angle + atan(3. / 4) + PI / 2);
    v[I_G] = v[I_L] - v[DISTURBED] * i_d - (v[QUIRK] == IGNORES_GET ? m->seen_input : v[I_C]);
    v[DER_I_L] = (400 * sin(angle) - v[R1] * v[I_G] - 10 * v[I_L] - v[V_C]) / 0.1;
    v[DER_V_C] = v[I_L] / 0.01;
    v[DER_LEVEL] = m->time > v[WHEN] ? v[RATE] : 0;
    v[CLOCK] = m->time, v[TAU] = 0.1 / (v[R1] + 10), v[LENGTH] = strlen(m->marker);
    v[ECHO] = v[ENABLE] ? v[COUNT] * v[MODE] : -1;
    for (int row = 0; row < 3; row++) {
        v[Y + row] = v[OFFSET];
        for (int k = 0; k < 3; k++) v[Y + row] += v[GAIN + 3 * row + k] * v[U + k];
    }
    if (now_does(m, NOT_A_NUMBER)) v[I_G] = v[DER_I_L] = NAN;
    if (now_does(m, DIVERGES) || now_does(m, DIVERGES_AND_HANGS)) v[DER_I_L] = 1e4 * v[I_L];
}

static int initialise(Model *m) {
    if (m->v[QUIRK] == CRASHES_AT_START) abort();
    if (m->v[QUIRK] == FAILS_TO_START) return m->log(m, "no solution for R1 = %g", m->v[R1]), ERROR;
    m->v[DEAF] = 1, m->initialised = 1, m->seen_input = m->v[I_C];
    return OK;
}

static int misbehave(Model *m) {
    if (now_does(m, HANGS) || (now_does(m, DIVERGES_AND_HANGS) && fabs(m->v[I_L]) > 1e30)) {
        m->log(m, "iterating at %g", m->time), mark(m, "hanging");
        for (volatile int forever = 1; forever;) {}
    }
    if (now_does(m, TIRELESS) && !m->v[TICKS]++) mark(m, "running");
    if (now_does(m, CRASHES)) printf("last words"), abort();
    if (now_does(m, EXITS)) exit(3);
    if (now_does(m, TALKS)) printf("%2000s\n", "chatter"), fprintf(stderr, "\xff\n"), getchar();
    if (now_does(m, FAILS)) return m->log(m, "the fuse blew at %g A", 16), ERROR;
    if (now_does(m, DISCARDS)) return m->log(m, "step too long: %g", 1), DISCARD;
    return OK;
}

static int get(Model *m, unsigned reference, double *value) {
    int refuses = m->v[QUIRK] == REFUSES_GET || (m->v[QUIRK] == REFUSES_GET_LATER && m->stepped);
    if (refuses && m->set_since_step) return m->initialised = 0, ERROR;
    if (reference >= N_VALUES) return ERROR;
    evaluate(m);
    *value = m->v[reference];
    return OK;
}

static int set(Model *m, unsigned reference, double value) {
    if (reference >= N_VALUES) return ERROR;
    if (reference == OFFSET && value == 13) return m->log(m, "%g is unlucky", value), ERROR;
    m->v[reference] = value;
    m->set_since_step = m->initialised;
    return OK;
}

/* The level falls back to 0 when it passes 1. Its first departure from 0 is noted. */
static void indicators(Model *m, double *z) { z[0] = m->v[LEVEL] - 1, z[1] = m->v[LEVEL]; }

static double next_tick(Model *m) { return (m->v[TICKS] + 1) * m->v[TICK]; }

static void update(Model *m) {
    double *v = m->v;
    if (v[LEVEL] > 0 && v[DEPARTURE] < 0) v[DEPARTURE] = m->time;
    if (v[LEVEL] > 1) v[LEVEL] = 1e-30;
    if (v[TICK] > 0 && m->time >= next_tick(m)) v[TICKS]++;
    v[POSITIVE] = v[I_C] > 0;
}

static void integrate(Model *m, double h) {
    static const double at[] = {0, 0.5, 0.5, 1}, weight[] = {1 / 6., 1 / 3., 1 / 3., 1 / 6.};
    double start = m->time, x[N_STATES], sum[N_STATES] = {0}, *v = m->v;
    int euler = v[QUIRK] == EULER;
    memcpy(x, v, sizeof x);
    for (int stage = 0; stage < (euler ? 1 : 4); stage++) {
        for (int k = 0; k < N_STATES && stage; k++) v[k] = x[k] + at[stage] * h * v[N_STATES + k];
        m->time = start + at[stage] * h;
        evaluate(m);
        for (int k = 0; k < N_STATES; k++) sum[k] += (euler ? 1 : weight[stage]) * v[N_STATES + k];
    }
    for (int k = 0; k < N_STATES; k++) v[k] = x[k] + h * sum[k];
    m->time = start + h;
}

static int do_step(Model *m, double time, double h) {
    if (!m->initialised || h <= 0) return ERROR;
    if (time != m->time) return m->log(m, "the step starts %g s off", time - m->time), ERROR;
    m->seen_input = m->v[I_C], m->set_since_step = 0, m->stepped = 1;
    int parts = m->v[QUIRK] == EULER ? 1 : (int)ceil(h / 2.1e-5);
    for (int part = 0; part < parts; part++) integrate(m, h / parts);
    m->time = time + h;
    return misbehave(m);
}
