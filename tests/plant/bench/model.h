/* A test bench: the paper's circuit, some events, every type of variable, and ways to misbehave.
   fmi2.c and fmi3.c wrap it. bench_fmus.py declares the variables in this order. */
#include "machine.h"

enum {
    I_L, V_C, LEVEL, DER_I_L, DER_V_C, DER_LEVEL, I_C, I_G, CLOCK, DEPARTURE, R1, FREQUENCY, RATE,
    TICK, WHEN, TAU, DEAF, OFFSET, U, Y = U + 3, GAIN = Y + 3, COUNT = GAIN + 9, ENABLE, TICKS,
    POSITIVE, ECHO, QUIRK, MODE, DISTURBED, LENGTH, COMPLETED, SIGN, N_VALUES
};
enum {
    NONE, NOT_A_NUMBER, DIVERGES, DIVERGES_AND_HANGS, HANGS, CRASHES, EXITS, DISCARDS, FAILS,
    TERMINATES, TALKS, WARNS, NEEDS_STOP, KEEPS_FILES, READS_FILE, DISCARDS_INDICATORS,
    ZERO_NOMINAL, EULER, FAILS_TO_START, CRASHES_AT_START, CRASHES_WHEN_FREED, EVENTS_FOREVER,
    TIRELESS
};
#define PI 3.14159265358979323846
#define N_STATES 3
#define N_INDICATORS 2

typedef struct Model {
    Machine machine;
    double v[N_VALUES], time;
    char marker[1024]; /* a file that tells the tests what happens in here */
    char files[2][1100]; /* in the working folder, and among the resources */
    void (*log)(struct Model *, int status, const char *text, double value);
    void *logger, *environment;
} Model;

static int live_instances, all_instances;

static Model *create(const char *resources) {
#ifdef ONLY_ONCE
    if (all_instances) return NULL;
#endif
    Model *m = calloc(1, sizeof *m);
    m->v[R1] = 100, m->v[FREQUENCY] = 50, m->v[DEAF] = 1, m->v[MODE] = 1, m->v[DISTURBED] = 1;
    m->v[U + 1] = 7, m->v[DEPARTURE] = -1, m->v[SIGN] = 1;
    sprintf(m->files[0], "work.txt"), sprintf(m->files[1], "%.1000s/work.txt", resources);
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

static void shorten_life(Model *m) { m->v[QUIRK] = TERMINATES, m->v[WHEN] = 0.45; }

static int ends(Model *m) {
    if (now_does(m, TERMINATES)) m->log(m, OK, "the breaker has tripped", 0);
    return now_does(m, TERMINATES);
}

/* Keeps R1 in a file, or takes it from there. */
static int through_file(Model *m, const char *path, const char *mode) {
    FILE *file = fopen(path, mode);
    if (!file) return m->log(m, ERROR, "a file cannot be opened", 0), ERROR;
    int done = *mode == 'r' ? fscanf(file, "%lg", m->v + R1) : fprintf(file, "%.17g ", m->v[R1]);
    return fclose(file), done > 0 ? OK : ERROR;
}

static void evaluate(Model *m) {
    double *v = m->v, angle = 2 * PI * v[FREQUENCY] * m->time;
    double i_d = 2 * sin(3 * angle + atan(4. / 3)) + 3 * sin(5 * angle + atan(3. / 4) + PI / 2);
    v[I_G] = v[I_L] - v[DISTURBED] * i_d - v[I_C];
    v[DER_I_L] = (400 * sin(angle) - v[R1] * v[I_G] - 10 * v[I_L] - v[V_C]) / 0.1;
    v[DER_V_C] = v[I_L] / 0.01;
    v[DER_LEVEL] = m->time > v[WHEN] ? v[RATE] : 0;
    v[CLOCK] = m->time, v[TAU] = 0.1 / (v[R1] + 10), v[LENGTH] = strlen(m->marker);
    v[ECHO] = v[ENABLE] ? v[COUNT] * v[MODE] * v[SIGN] : -1;
    for (int row = 0; row < 3; row++) {
        v[Y + row] = v[OFFSET];
        for (int k = 0; k < 3; k++) v[Y + row] += v[GAIN + 3 * row + k] * v[U + k];
    }
    if (now_does(m, NOT_A_NUMBER)) v[I_G] = v[DER_I_L] = NAN;
    if (now_does(m, DIVERGES) || now_does(m, DIVERGES_AND_HANGS)) v[DER_I_L] = 1e4 * v[I_L];
}

static int initialise(Model *m) {
    if (m->v[QUIRK] == CRASHES_AT_START) abort();
    if (m->v[QUIRK] == FAILS_TO_START) return m->log(m, ERROR, "no solution for R1 = %g", m->v[R1]), ERROR;
    if (m->v[QUIRK] == NEEDS_STOP && isinf(m->machine.stop)) return ERROR;
    if (m->v[QUIRK] == READS_FILE) return through_file(m, m->marker, "r");
    for (int k = 0; k < 2 && m->v[QUIRK] == KEEPS_FILES; k++)
        if (through_file(m, m->files[k], "a")) return ERROR;
    m->v[DEAF] = 1;
    return OK;
}

static int misbehave(Model *m) {
    if (now_does(m, HANGS) || (now_does(m, DIVERGES_AND_HANGS) && fabs(m->v[I_L]) > 1e30)) {
        m->log(m, ERROR, "iterating at %g", m->time), mark(m, "hanging");
        for (volatile int forever = 1; forever;) {}
    }
    if (now_does(m, TIRELESS) && !m->v[TICKS]++) mark(m, "running");
    if (now_does(m, CRASHES)) printf("last words"), abort();
    if (now_does(m, EXITS)) exit(3);
    if (now_does(m, TALKS)) printf("%2000s\n", "chatter"), fprintf(stderr, "\xff\n"), getchar();
    if (now_does(m, WARNS)) m->log(m, WARNING, "the choke is at %g degrees", 1e4 * m->time);
    if (now_does(m, KEEPS_FILES) && !m->v[TICKS]++) {
        double own = m->v[R1];
        for (int k = 0; k < 2; k++)
            if (through_file(m, m->files[k], "r") || m->v[R1] != own) return ERROR;
    }
    if (now_does(m, FAILS)) return m->log(m, ERROR, "the fuse blew at %g A", 16), ERROR;
    if (now_does(m, DISCARDS)) return m->log(m, DISCARD, "step too long: %g", 1), DISCARD;
    return OK;
}

static int get(Model *m, unsigned reference, double *value) {
    if (reference >= N_VALUES) return ERROR;
    evaluate(m);
    *value = m->v[reference];
    return OK;
}

static int settable_in(unsigned r) {
    if (r == I_C || (r >= U && r < Y)) return INITIALISING | RUNNING;
    if (r == COUNT || r == ENABLE) return INITIALISING | AT_EVENT | STEPPING;
    return r == SIGN ? CONFIGURING : INSTANTIATED | INITIALISING;
}

static int set(Model *m, unsigned reference, double value) {
    if (reference >= N_VALUES) return ERROR;
    if (reference == OFFSET && value == 13) return m->log(m, ERROR, "%g is unlucky", value), ERROR;
    m->v[reference] = value;
    return OK;
}

/* The level falls back to 0 when it passes 1. Its first departure from 0 is noted. */
static int indicators(Model *m, double *z) {
    z[0] = m->v[LEVEL] - 1, z[1] = m->v[LEVEL];
    int far = m->time > m->machine.completed[0] + 2e-5;
    return now_does(m, DISCARDS_INDICATORS) && far ? DISCARD : OK;
}

static void completed(Model *m) { m->v[COMPLETED]++; }
static double nominal(Model *m) { return m->v[QUIRK] != ZERO_NOMINAL; }
static double next_tick(Model *m) { return (m->v[TICKS] + 1) * m->v[TICK]; }

/* Tells whether another update is needed. */
static int update(Model *m) {
    double *v = m->v;
    if (v[LEVEL] > 0 && v[DEPARTURE] < 0) v[DEPARTURE] = m->time;
    if (v[LEVEL] > 1) v[LEVEL] = 1e-30;
    if (v[TICK] > 0 && m->time >= next_tick(m)) v[TICKS]++;
    v[POSITIVE] = v[I_C] > 0;
    return v[QUIRK] == EVENTS_FOREVER;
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
    if (fabs(time - m->time) > 1e-15 * time)
        return m->log(m, ERROR, "the step starts %g s off", time - m->time), ERROR;
    int parts = m->v[QUIRK] == EULER ? 1 : (int)ceil(h / 2.1e-5);
    for (int part = 0; part < parts; part++) integrate(m, h / parts);
    m->time = time + h;
    return misbehave(m);
}
