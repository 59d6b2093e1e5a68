/* The bench as an FMI 3 FMU, where u, y and gain are arrays with one value reference each. */
#define VERSION 3
#include "calls.h"
#include "fmi3Functions.h"

static size_t size_of(fmi3ValueReference r) { return r == GAIN ? 9 : r == U || r == Y ? 3 : 1; }

#define ACCESSORS(Name) \
    fmi3Status fmi3Get##Name(fmi3Instance c, const fmi3ValueReference r[], size_t n, \
                             fmi3##Name x[], size_t values) { \
        double value; \
        for (size_t k = 0; k < n; k++) \
            for (size_t e = 0; e < size_of(r[k]); e++, *x++ = (fmi3##Name)value) \
                if (!values-- || get_value(c, r[k] + e, &value)) return fmi3Error; \
        return values ? fmi3Error : fmi3OK; \
    } \
    fmi3Status fmi3Set##Name(fmi3Instance c, const fmi3ValueReference r[], size_t n, \
                             const fmi3##Name x[], size_t values) { \
        for (size_t k = 0; k < n; k++) \
            for (size_t e = 0; e < size_of(r[k]); e++) \
                if (!values-- || set_value(c, r[k] + e, *x++)) return fmi3Error; \
        return values ? fmi3Error : fmi3OK; \
    }
ACCESSORS(Float64)
ACCESSORS(Float32)
ACCESSORS(Int32)
ACCESSORS(Int64)
ACCESSORS(Boolean)

fmi3Status fmi3SetString(fmi3Instance c, const fmi3ValueReference r[], size_t n,
                         const fmi3String x[], size_t values) {
    ONLY(INSTANTIATED | INITIALISING);
    snprintf(M->marker, sizeof M->marker, "%s", x[0]);
    return fmi3OK;
}
fmi3Status fmi3GetString(fmi3Instance c, const fmi3ValueReference r[], size_t n, fmi3String x[],
                         size_t values) {
    x[0] = M->marker;
    return fmi3OK;
}

static void log_message(Model *m, int status, const char *text, double value) {
    char message[200];
    snprintf(message, sizeof message, text, value);
    ((fmi3LogMessageCallback)m->logger)(m->environment, status, "bench", message);
}

static Model *instantiate3(int exchange, fmi3String token, fmi3String resources, void *environment,
                           fmi3LogMessageCallback logger) {
    if (strcmp(token, "bench") || !strchr("/\\", resources[strlen(resources) - 1])) return NULL;
    Model *m = instantiate(exchange, resources);
    if (m) m->log = log_message, m->logger = (void *)logger, m->environment = environment;
    return m;
}
fmi3Instance fmi3InstantiateModelExchange(fmi3String name, fmi3String token, fmi3String resources,
                                          bool visible, bool logging, void *environment,
                                          fmi3LogMessageCallback logger) {
    return instantiate3(1, token, resources, environment, logger);
}
fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources,
                                         bool visible, bool logging, bool events, bool early,
                                         const fmi3ValueReference required[], size_t n,
                                         void *environment, fmi3LogMessageCallback logger,
                                         fmi3IntermediateUpdateCallback update) {
    return instantiate3(0, token, resources, environment, logger);
}
void fmi3FreeInstance(fmi3Instance c) { destroy(M); }
fmi3Status fmi3EnterConfigurationMode(fmi3Instance c) {
    MOVE(INSTANTIATED, CONFIGURING);
    return fmi3OK;
}
fmi3Status fmi3ExitConfigurationMode(fmi3Instance c) {
    MOVE(CONFIGURING, INSTANTIATED);
    return fmi3OK;
}
fmi3Status fmi3EnterInitializationMode(fmi3Instance c, bool has_tolerance, double tolerance,
                                       double start, bool has_stop, double stop) {
    int status = experiment(c, has_tolerance, tolerance, start, has_stop, stop);
    return status ? status : enter_initialisation(c);
}
fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return exit_initialisation(c); }
fmi3Status fmi3Terminate(fmi3Instance c) { return terminate(c); }

fmi3Status fmi3DoStep(fmi3Instance c, double time, double h, bool no_rollback, bool *event,
                      bool *end, bool *early, double *reached) {
    int status = step(c, time, h);
    *event = *early = false, *end = ends(M), *reached = M->time;
    return status;
}

fmi3Status fmi3EnterEventMode(fmi3Instance c) { return enter_event_mode(c); }
fmi3Status fmi3EnterContinuousTimeMode(fmi3Instance c) { return enter_continuous_mode(c); }
fmi3Status fmi3UpdateDiscreteStates(fmi3Instance c, bool *again, bool *end, bool *nominals,
                                    bool *states, bool *timed, double *time) {
    int status = update_states(c);
    *again = FMI->unsettled, *end = *nominals = false, *states = true;
    *timed = next_tick(M) > 0, *time = next_tick(M);
    return status;
}
fmi3Status fmi3CompletedIntegratorStep(fmi3Instance c, bool no_rollback, bool *event, bool *end) {
    *event = false, *end = ends(M);
    return complete_step(c);
}
fmi3Status fmi3SetTime(fmi3Instance c, double time) { return set_time(c, time); }
fmi3Status fmi3GetNumberOfContinuousStates(fmi3Instance c, size_t *n) {
    ONLY(INSTANTIATED);
    return *n = N_STATES, fmi3OK;
}
fmi3Status fmi3GetNumberOfEventIndicators(fmi3Instance c, size_t *n) {
    ONLY(INSTANTIATED);
    return *n = N_INDICATORS, fmi3OK;
}
fmi3Status fmi3SetContinuousStates(fmi3Instance c, const double x[], size_t n) {
    return set_states(c, x, n);
}
fmi3Status fmi3GetContinuousStates(fmi3Instance c, double x[], size_t n) {
    return get_states(c, x, n);
}
fmi3Status fmi3GetContinuousStateDerivatives(fmi3Instance c, double x[], size_t n) {
    return get_derivatives(c, x, n);
}
fmi3Status fmi3GetEventIndicators(fmi3Instance c, double z[], size_t n) {
    return get_indicators(c, z, n);
}
fmi3Status fmi3GetNominalsOfContinuousStates(fmi3Instance c, double x[], size_t n) {
    return get_nominals(c, x, n);
}
