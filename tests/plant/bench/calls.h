/* What FMI 2 and FMI 3 have in common: each call's rules, and its work on the model. */
#ifndef MODEL
#define MODEL "model.h"
#endif
#include MODEL

#define M ((Model *)c)

static Model *instantiate(int exchange, const char *resources) {
    Model *m = create(resources);
    if (m) m->machine = (Machine){.state = INSTANTIATED, .exchange = exchange, .stop = INFINITY};
    return m;
}

static int experiment(void *c, int has_tolerance, double tolerance, double start, int has_stop,
                      double stop) {
    ONLY(INSTANTIATED);
    M->time = start, FMI->has_experiment = 1;
    if (has_tolerance) FMI->tolerance = tolerance;
    if (has_stop) FMI->stop = stop;
    return OK;
}

static int enter_initialisation(void *c) {
    REQUIRE(FMI->has_experiment);
    MOVE(INSTANTIATED, INITIALISING);
    return OK;
}

static int exit_initialisation(void *c) {
    MOVE(INITIALISING, FMI->exchange ? AT_EVENT : STEPPING);
    FMI->unsettled = 1;
    return after(FMI, initialise(M));
}

static int terminate(void *c) {
    MOVE(RUNNING | STEP_FAILED, TERMINATED);
    return OK;
}

static int get_value(void *c, unsigned reference, double *value) {
    ONLY(~(CONFIGURING | (VERSION == 2 ? INSTANTIATED : 0)));
    REQUIRE(!FMI->unstepped);
    return after(FMI, get(M, reference, value));
}

static int set_value(void *c, unsigned reference, double value) {
    ONLY(settable_in(reference));
    FMI->unstepped = FMI->state == STEPPING, FMI->unsettled = 1;
    return after(FMI, set(M, reference, value));
}

static int step(void *c, double time, double h) {
    ONLY(STEPPING);
    REQUIRE(h > 0 && time + h <= FMI->stop);
    FMI->unstepped = 0;
    return after(FMI, do_step(M, time, h));
}

static int enter_event_mode(void *c) {
    REQUIRE(M->time == FMI->completed[0]);
    MOVE(CONTINUOUS, AT_EVENT);
    FMI->last_event = M->time, FMI->unsettled = 1;
    return OK;
}

static int update_states(void *c) {
    ONLY(AT_EVENT);
    FMI->unsettled = update(M);
    return OK;
}

static int enter_continuous_mode(void *c) {
    REQUIRE(!FMI->unsettled);
    MOVE(AT_EVENT, CONTINUOUS);
    return OK;
}

static int complete_step(void *c) {
    ONLY(CONTINUOUS);
    REQUIRE(M->time >= FMI->completed[0]);
    FMI->completed[1] = FMI->completed[0], FMI->completed[0] = M->time;
    return completed(M), OK;
}

static int set_time(void *c, double time) {
    ONLY(CONTINUOUS);
    REQUIRE(time >= FMI->last_event && time >= FMI->completed[1] && time <= FMI->stop);
    return M->time = time, OK;
}

static int set_states(void *c, const double x[], size_t n) {
    ONLY(CONTINUOUS);
    REQUIRE(n == N_STATES);
    return memcpy(M->v, x, n * sizeof *x), OK;
}

#define READING(count) ONLY(INITIALISING | AT_EVENT | CONTINUOUS); REQUIRE(n == count)

static int get_states(void *c, double x[], size_t n) {
    READING(N_STATES);
    return memcpy(x, M->v, n * sizeof *x), OK;
}

static int get_derivatives(void *c, double x[], size_t n) {
    READING(N_STATES);
    return evaluate(M), memcpy(x, M->v + N_STATES, n * sizeof *x), after(FMI, misbehave(M));
}

static int get_indicators(void *c, double z[], size_t n) {
    READING(N_INDICATORS);
    return after(FMI, indicators(M, z));
}

static int get_nominals(void *c, double x[], size_t n) {
    READING(N_STATES);
    while (n--) x[n] = nominal(M);
    return OK;
}
