/* The bench as an FMI 2 FMU. Like many a real one, it lacks the functions that nobody calls. */
#include "fmi2Functions.h"
#include "model.h"

#define M ((Model *)c)
#define ACCESSORS(Name, Type) \
    fmi2Status fmi2Get##Name(fmi2Component c, const fmi2ValueReference r[], size_t n, Type x[]) { \
        double value; \
        for (size_t k = 0; k < n; x[k++] = (Type)value) \
            if (get(M, r[k], &value)) return fmi2Error; \
        return fmi2OK; \
    } \
    fmi2Status fmi2Set##Name(fmi2Component c, const fmi2ValueReference r[], size_t n, \
                             const Type x[]) { \
        for (size_t k = 0; k < n; k++) \
            if (set(M, r[k], x[k])) return fmi2Error; \
        return fmi2OK; \
    }
ACCESSORS(Real, double)
ACCESSORS(Integer, int)
ACCESSORS(Boolean, int)

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference r[], size_t n,
                         const fmi2String x[]) {
    snprintf(M->marker, sizeof M->marker, "%s", x[0]);
    return fmi2OK;
}
fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2String x[]) {
    x[0] = M->marker;
    return fmi2OK;
}

static void log_error(Model *m, const char *text, double value) {
    ((fmi2CallbackLogger)m->logger)(m->environment, "bench", fmi2Error, "error", text, value);
}

#ifdef NEEDS_COMPANION
int companion(void);
int use_companion(void) { return companion(); }
#endif

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, int visible, int logging) {
    Model *m = strncmp(guid, "bench", 5) || strncmp(resources, "file:///", 8) ? NULL : create();
    if (m && strstr(guid, "short-lived")) m->v[QUIRK] = TERMINATES, m->v[WHEN] = 0.45;
    if (m) m->log = log_error, m->logger = (void *)callbacks->logger;
    return m;
}
void fmi2FreeInstance(fmi2Component c) { destroy(M); }
fmi2Status fmi2Reset(fmi2Component c) { abort(); }
fmi2Status fmi2SetupExperiment(fmi2Component c, int has_tolerance, double tolerance, double start,
                               int has_stop, double stop) {
    M->time = start;
    return has_stop ? fmi2Error : fmi2OK;
}
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return initialise(M); }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }

fmi2Status fmi2DoStep(fmi2Component c, double time, double h, int no_rollback) {
    int status = do_step(M, time, h);
    return now_does(M, TERMINATES) ? fmi2Discard : status;
}
fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, int *value) {
    *value = kind == fmi2Terminated && now_does(M, TERMINATES);
    return fmi2OK;
}

fmi2Status fmi2EnterEventMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    update(M);
    *info = (fmi2EventInfo){M->v[QUIRK] == EVENTS_FOREVER, 0, 0, 1, M->v[TICK] > 0, next_tick(M)};
    return fmi2OK;
}
fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, int no_rollback, int *event, int *end) {
    *event = 0, *end = now_does(M, TERMINATES);
    return fmi2OK;
}
fmi2Status fmi2SetTime(fmi2Component c, double time) { return M->time = time, fmi2OK; }
fmi2Status fmi2SetContinuousStates(fmi2Component c, const double x[], size_t n) {
    return memcpy(M->v, x, n * sizeof *x), fmi2OK;
}
fmi2Status fmi2GetContinuousStates(fmi2Component c, double x[], size_t n) {
    return memcpy(x, M->v, n * sizeof *x), fmi2OK;
}
fmi2Status fmi2GetDerivatives(fmi2Component c, double x[], size_t n) {
    return evaluate(M), memcpy(x, M->v + N_STATES, n * sizeof *x), misbehave(M);
}
fmi2Status fmi2GetEventIndicators(fmi2Component c, double z[], size_t n) {
    return indicators(M, z), fmi2OK;
}
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, double x[], size_t n) {
    while (n--) x[n] = M->v[QUIRK] != ZERO_NOMINAL;
    return fmi2OK;
}
