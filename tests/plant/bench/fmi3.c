/* The bench as an FMI 3 FMU, where u, y and gain are arrays with one value reference each. */
#include "fmi3Functions.h"
#include "model.h"

#define M ((Model *)c)

static size_t size_of(fmi3ValueReference r) { return r == GAIN ? 9 : r == U || r == Y ? 3 : 1; }

#define ACCESSORS(Name) \
    fmi3Status fmi3Get##Name(fmi3Instance c, const fmi3ValueReference r[], size_t n, \
                             fmi3##Name x[], size_t values) { \
        double value; \
        for (size_t k = 0; k < n; k++) \
            for (size_t e = 0; e < size_of(r[k]); e++, *x++ = (fmi3##Name)value) \
                if (!values-- || get(M, r[k] + e, &value)) return fmi3Error; \
        return values ? fmi3Error : fmi3OK; \
    } \
    fmi3Status fmi3Set##Name(fmi3Instance c, const fmi3ValueReference r[], size_t n, \
                             const fmi3##Name x[], size_t values) { \
        for (size_t k = 0; k < n; k++) \
            for (size_t e = 0; e < size_of(r[k]); e++) \
                if (!values-- || set(M, r[k] + e, *x++)) return fmi3Error; \
        return values ? fmi3Error : fmi3OK; \
    }
ACCESSORS(Float64)
ACCESSORS(Float32)
ACCESSORS(Int32)
ACCESSORS(Int64)
ACCESSORS(Boolean)

fmi3Status fmi3SetString(fmi3Instance c, const fmi3ValueReference r[], size_t n,
                         const fmi3String x[], size_t values) {
    snprintf(M->marker, sizeof M->marker, "%s", x[0]);
    return fmi3OK;
}
fmi3Status fmi3GetString(fmi3Instance c, const fmi3ValueReference r[], size_t n, fmi3String x[],
                         size_t values) {
    x[0] = M->marker;
    return fmi3OK;
}

static void log_error(Model *m, const char *text, double value) {
    char message[200];
    snprintf(message, sizeof message, text, value);
    ((fmi3LogMessageCallback)m->logger)(m->environment, fmi3Error, "error", message);
}

fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          bool visible, bool logging, void *environment,
                                          fmi3LogMessageCallback logger) {
    Model *m = strcmp(token, "bench") ? NULL : create();
    if (m) m->log = log_error, m->logger = (void *)logger, m->environment = environment;
    return m;
}
fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         bool visible, bool logging, bool events, bool early,
                                         const fmi3ValueReference required[], size_t n,
                                         void *environment, fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback update) {
    return fmi3InstantiateModelExchange(name, token, resources, visible, logging, environment,
                                        logger);
}
void fmi3FreeInstance(fmi3Instance c) { destroy(M); }
fmi3Status fmi3EnterInitializationMode(fmi3Instance c, bool has_tolerance, double tolerance,
                                       double start, bool has_stop, double stop) {
    M->time = start;
    return has_stop ? fmi3Error : fmi3OK;
}
fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return initialise(M); }
fmi3Status fmi3Terminate(fmi3Instance c) { return fmi3OK; }

fmi3Status fmi3DoStep(fmi3Instance c, double time, double h, bool no_rollback, bool *event,
                      bool *end, bool *early, double *reached) {
    int status = do_step(M, time, h);
    *event = *early = false, *end = now_does(M, TERMINATES), *reached = M->time;
    return status;
}

fmi3Status fmi3EnterEventMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) { return fmi3OK; }
fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, bool *again, bool *end, bool *nominals,
                                    bool *states, bool *timed, double *time) {
    update(M);
    *again = M->v[QUIRK] == EVENTS_FOREVER, *end = *nominals = false, *states = true;
    *timed = M->v[TICK] > 0, *time = next_tick(M);
    return fmi3OK;
}
fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, bool no_rollback, bool *event, bool *end) {
    *event = false, *end = now_does(M, TERMINATES);
    return fmi3OK;
}
fmi3Status fmi3SetTime(fmi3Instance c, double time) { return M->time = time, fmi3OK; }
fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *n) {
    return *n = N_STATES, fmi3OK;
}
fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *n) {
    return *n = N_INDICATORS, fmi3OK;
}
fmi3Status fmi3SetContinuousStates(fmi3Instance c, const double x[], size_t n) {
    return memcpy(M->v, x, n * sizeof *x), fmi3OK;
}
fmi3Status fmi3GetContinuousStates(fmi3Instance c, double x[], size_t n) {
    return memcpy(x, M->v, n * sizeof *x), fmi3OK;
}
fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, double x[], size_t n) {
    return evaluate(M), memcpy(x, M->v + N_STATES, n * sizeof *x), misbehave(M);
}
fmi3Status fmi3GetEventIndicators(fmi3Instance c, double z[], size_t n) {
    return indicators(M, z), fmi3OK;
}
fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, double x[], size_t n) {
    while (n--) x[n] = M->v[QUIRK] != ZERO_NOMINAL;
    return fmi3OK;
}
