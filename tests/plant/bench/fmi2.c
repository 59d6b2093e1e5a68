/* The bench as an FMI 2 FMU. Like many a real one, it lacks the functions that nobody calls. */
#define VERSION 2
#include "calls.h"
#include "fmi2Functions.h"

#define ACCESSORS(Name, Type) \
    fmi2Status fmi2Get##Name(fmi2Component c, const fmi2ValueReference r[], size_t n, Type x[]) { \
        double value; \
        for (size_t k = 0; k < n; x[k++] = (Type)value) \
            if (get_value(c, r[k], &value)) return fmi2Error; \
        return fmi2OK; \
    } \
    fmi2Status fmi2Set##Name(fmi2Component c, const fmi2ValueReference r[], size_t n, \
                             const Type x[]) { \
        for (size_t k = 0; k < n; k++) \
            if (set_value(c, r[k], x[k])) return fmi2Error; \
        return fmi2OK; \
    }
ACCESSORS(Real, double)
ACCESSORS(Integer, int)
ACCESSORS(Boolean, int)

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference r[], size_t n,
                         const fmi2String x[]) {
    ONLY(INSTANTIATED | INITIALISING);
    snprintf(M->marker, sizeof M->marker, "%s", x[0]);
    return fmi2OK;
}
fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2String x[]) {
    x[0] = M->marker;
    return fmi2OK;
}

static void log_message(Model *m, int status, const char *text, double value) {
    ((fmi2CallbackLogger)m->logger)(m->environment, "bench", status, "bench", text, value);
}

#ifdef NEEDS_COMPANION
int companion(void);
int use_companion(void) { return companion(); }
#endif

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, int visible, int logging) {
    if (strncmp(guid, "bench", 5) || strncmp(resources, "file:///", 8)) return NULL;
    Model *m = instantiate(type == fmi2ModelExchange, resources + 7);
    if (m) m->log = log_message, m->logger = (void *)callbacks->logger;
    if (m && strstr(guid, "short-lived")) shorten_life(m);
    return m;
}
void fmi2FreeInstance(fmi2Component c) { destroy(M); }
fmi2Status fmi2Reset(fmi2Component c) { abort(); }
fmi2Status fmi2SetupExperiment(fmi2Component c, int has_tolerance, double tolerance, double start,
                               int has_stop, double stop) {
    return experiment(c, has_tolerance, tolerance, start, has_stop, stop);
}
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return enter_initialisation(c); }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return exit_initialisation(c); }
fmi2Status fmi2Terminate(fmi2Component c) { return terminate(c); }

fmi2Status fmi2DoStep(fmi2Component c, double time, double h, int no_rollback) {
    int status = step(c, time, h);
    return ends(M) ? after(FMI, fmi2Discard) : status;
}
fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, int *value) {
    ONLY(STEPPING | STEP_FAILED | TERMINATED);
    *value = kind == fmi2Terminated && ends(M);
    return fmi2OK;
}

fmi2Status fmi2EnterEventMode(fmi2Component c) { return enter_event_mode(c); }
fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c) { return enter_continuous_mode(c); }
fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    int status = update_states(c);
    *info = (fmi2EventInfo){FMI->unsettled, 0, 0, 1, next_tick(M) > 0, next_tick(M)};
    return status;
}
fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, int no_rollback, int *event, int *end) {
    *event = 0, *end = ends(M);
    return complete_step(c);
}
fmi2Status fmi2SetTime(fmi2Component c, double time) { return set_time(c, time); }
fmi2Status fmi2SetContinuousStates(fmi2Component c, const double x[], size_t n) {
    return set_states(c, x, n);
}
fmi2Status fmi2GetContinuousStates(fmi2Component c, double x[], size_t n) {
    return get_states(c, x, n);
}
fmi2Status fmi2GetDerivatives(fmi2Component c, double x[], size_t n) {
    return get_derivatives(c, x, n);
}
fmi2Status fmi2GetEventIndicators(fmi2Component c, double z[], size_t n) {
    return get_indicators(c, z, n);
}
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, double x[], size_t n) {
    return get_nominals(c, x, n);
}
