/* A bridge of ideal diodes behind a choke, feeding a capacitor, with OpenModelica's habits:
   - its loop is solved with noise, which differs from call to call;
   - the importer's tolerance becomes hysteresis on its conditions;
   - its event indicators are only 1 or -1. */
#include "machine.h"

enum { CURRENT, LINK, DER_CURRENT, DER_LINK, I_C, I_G, NOISE, TWO_VALUED, N_VALUES };
#define N_STATES 2
#define N_INDICATORS 4
#define KNEE 0.8
#define RON 0.01
#define GOFF 1e-5

typedef struct Model {
    Machine machine;
    double v[N_VALUES], time, s[4]; /* from the knee: volts while off, else amperes */
    int off[4];
    unsigned long long seed;
    char marker[1];
    void (*log)(struct Model *, int status, const char *text, double value);
    void *logger, *environment;
} Model;

static Model *create(const char *resources) {
    Model *m = calloc(1, sizeof *m);
    m->v[LINK] = 283, m->v[NOISE] = 1e-11, m->v[TWO_VALUED] = 1;
    for (int k = 0; k < 4; k++) m->off[k] = 1;
    return m;
}

static double noise(Model *m) {
    m->seed = m->seed * 6364136223846793005ULL + 1442695040888963407ULL;
    return m->v[NOISE] * ((m->seed >> 11) / 0x1p52 - 1);
}

/* The diodes lead from a to p, from the ground to p, from n to a, and from n to the ground. */
static void evaluate(Model *m) {
    long double g[4], i = m->v[CURRENT], link = m->v[LINK] + 2 * KNEE;
    for (int k = 0; k < 4; k++) g[k] = m->off[k] ? GOFF : 1 / (long double)RON;
    long double p = link * g[3] / (g[1] + g[3]) + i / (g[1] + g[3]);
    long double a = p + (i - link * g[2]) / (g[0] + g[2]);
    long double across[] = {a - p, -p, p - link - a, p - link};
    for (int k = 0; k < 4; k++)
        m->s[k] = (m->off[k] ? across[k] : across[k] * g[k]) + noise(m);
    m->v[DER_CURRENT] = (325 * sin(100 * 3.14159265358979323846 * m->time) - a + noise(m)) / 5e-3;
    double rectified = across[0] * g[0] + across[1] * g[1] + 2 * GOFF * KNEE;
    m->v[DER_LINK] = (rectified - m->v[LINK] / 48 + noise(m)) / 1e-3;
    m->v[I_G] = i - m->v[I_C];
}

/* Negative where the diode is to be off. */
static double condition(Model *m, int k) {
    double width = 1e-4 * fmax(m->machine.tolerance, 1e-12) * (fabs(m->s[k]) + 1);
    return m->s[k] + (m->off[k] ? -width : width);
}

static int indicators(Model *m, double *z) {
    evaluate(m);
    for (int k = 0; k < 4; k++) {
        z[k] = condition(m, k);
        if (m->v[TWO_VALUED]) z[k] = z[k] < 0 ? 1 : -1;
    }
    return OK;
}

static int update(Model *m) {
    int changed = 0;
    evaluate(m);
    for (int k = 0; k < 4; k++)
        if (m->off[k] != (condition(m, k) < 0)) m->off[k] ^= changed = 1;
    return changed;
}

static int get(Model *m, unsigned r, double *value) { return evaluate(m), *value = m->v[r], OK; }
static int set(Model *m, unsigned r, double value) { return m->v[r] = value, OK; }
static int settable_in(unsigned r) { return r == I_C ? INITIALISING | RUNNING : INSTANTIATED; }
static int initialise(Model *m) { return OK; }
static int misbehave(Model *m) { return OK; }
static int do_step(Model *m, double time, double h) { return ERROR; }
static int ends(Model *m) { return 0; }
static double next_tick(Model *m) { return 0; }
static double nominal(Model *m) { return 1; }
static void completed(Model *m) {}
static void shorten_life(Model *m) {}
static void destroy(Model *m) { free(m); }
