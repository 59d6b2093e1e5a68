/* The FMI 2.0 co-simulation interface. */
#include "runtime.h"

static fmi2Status refuse(Instance *c, const char *function, const char *reason) {
    if (c) report(c, fmi2Error, "%s: %s.", function, reason);
    return fmi2Error;
}

static fmi2Status out_of_turn(Instance *c, const char *function) {
    return refuse(c, function,
                  c && c->progress.phase == FAILED ? "the run has already failed"
                                                   : "not allowed at this point");
}

static fmi2Status status_of(int succeeded) { return succeeded ? fmi2OK : fmi2Error; }

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n,
                               const fmi2String names[]) {
    return fmi2OK; /* there are only warnings and errors, and those are always logged */
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    Instance *c = name && callbacks ? create_instance() : NULL;
    if (!c) return NULL;
    memcpy(&c->callbacks, callbacks, sizeof *callbacks);
    if ((c->name = allocate(c, &c->lasting, strlen(name) + 1, 1))) {
        strcpy(c->name, name);
        if (type != fmi2CoSimulation) refuse(c, __func__, "this FMU is for co-simulation only");
        else if (!guid || strcmp(guid, MODEL->guid)) refuse(c, __func__, "the GUID does not match");
        else return c;
    }
    destroy_instance(c);
    return NULL;
}

void fmi2FreeInstance(fmi2Component c) {
    if (c) destroy_instance(c);
}

fmi2Status fmi2SetupExperiment(fmi2Component component, fmi2Boolean has_tolerance,
                               fmi2Real tolerance, fmi2Real start, fmi2Boolean has_stop,
                               fmi2Real stop) {
    Instance *c = component;
    if (!c || c->progress.phase != INSTANTIATED) return out_of_turn(c, __func__);
    if (!isfinite(start)) return refuse(c, __func__, "the start time is not finite");
    /* The estimate goes with h^4 and the result's error with h^5: a power of 3/4 is near enough. */
    if (has_tolerance && tolerance > 0) {
        const double root = sqrt(larger(tolerance, 1e-13));
        c->progress.tolerance = smaller(root * sqrt(root), 1e-3);
    }
    c->s[0] = start;
    c->progress.stop = has_stop ? stop : INFINITY;
    c->progress.stale = 1;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component component) {
    Instance *c = component;
    if (!c || c->progress.phase != INSTANTIATED) return out_of_turn(c, __func__);
    c->progress.phase = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component component) {
    Instance *c = component;
    if (!c || c->progress.phase != INITIALISING) return out_of_turn(c, __func__);
    c->progress.phase = RUNNING;
    c->outputs_known = c->locals_known = 0;
    return status_of(start_running(c));
}

fmi2Status fmi2Terminate(fmi2Component component) {
    Instance *c = component;
    if (!c) return fmi2Error;
    c->progress.phase = TERMINATED;
    return fmi2OK;
}

fmi2Status fmi2Reset(fmi2Component c) {
    if (c) reset_instance(c);
    return status_of(c != NULL);
}

fmi2Status fmi2DoStep(fmi2Component component, fmi2Real time, fmi2Real span, fmi2Boolean final) {
    Instance *c = component;
    if (!c || c->progress.phase != RUNNING) return out_of_turn(c, __func__);
    if (!(span >= 0 && isfinite(span))) return refuse(c, __func__, "the step must be positive");
    const double rounding = 1e-6 * span + 1000 * instant(time);
    if (!(fabs(time - c->s[0]) <= rounding))
        return refuse(c, __func__, "the step does not start where the last one ended");
    if (time + span > c->progress.stop + rounding)
        return refuse(c, __func__, "the step would pass the stop time of fmi2SetupExperiment");
    if (c->progress.stale && !apply_inputs(c)) return fmi2Error;
    c->progress.tentative = c->outputs_known = c->locals_known = 0;
    c->s[0] = time;
    return !advance(c, span) ? fmi2Error : c->progress.ended ? fmi2Discard : fmi2OK;
}

/* A `type` of 0 stands for any. */
static const Signal *find_signal(Instance *c, fmi2ValueReference reference, char type) {
    if (!c) return NULL;
    if (reference < (unsigned)MODEL->n_signals && (!type || MODEL->signals[reference].type == type))
        return MODEL->signals + reference;
    report(c, fmi2Error, "No variable of that type has the value reference %u.", reference);
    return NULL;
}

static int read_signal(Instance *c, const Signal *signal, double *value) {
    if (!signal) return 0;
    if (c->progress.stale && signal->role == COMPUTED && c->progress.phase <= RUNNING &&
        !(c->progress.phase == RUNNING ? apply_inputs(c) : initialise(c)))
        return 0;
    if (signal->slot >= MODEL->outputs && signal->slot < MODEL->locals && !c->outputs_known) {
        MODEL->output_values(c->v, c->s, c->z, c->v + MODEL->outputs);
        c->outputs_known = 1;
    } else if (signal->slot >= MODEL->locals && signal->slot < MODEL->initial && !c->locals_known) {
        MODEL->local_values(c->v, c->s, c->z, c->v + MODEL->locals);
        c->locals_known = 1;
    }
    *value = signal->sign * c->v[signal->slot] + 0.0; /* adding zero turns -0 into 0 */
    return 1;
}

static int write_signal(Instance *c, const Signal *signal, double value) {
    const char *reason = NULL;
    if (!signal) return 0;
    if (signal->role == COMPUTED) reason = "the model computes it";
    else if (c->progress.phase > RUNNING) reason = "the run has ended";
    else if (signal->role == PARAMETER && c->progress.phase == RUNNING)
        reason = "parameters are fixed after initialisation";
    else if (isnan(value) || (signal->role == INPUT && isinf(value))) reason = "it must be finite";
    if (reason) {
        report(c, fmi2Error, "At t = %.9g s: value reference %u cannot be set: %s.", c->s[0],
               (unsigned)(signal - MODEL->signals), reason);
        return 0;
    }
    if (c->v[signal->slot] != value) {
        c->v[signal->slot] = value;
        c->progress.stale = 1;
        c->outputs_known = c->locals_known = 0;
    }
    return 1;
}

#define ACCESSORS(Type, code, stored)                                                              \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference references[], size_t n,     \
                             fmi2##Type values[]) {                                                \
        for (size_t i = 0; i < n; i++) {                                                           \
            double value;                                                                          \
            if (!read_signal(c, find_signal(c, references[i], code), &value)) return fmi2Error;    \
            values[i] = (fmi2##Type)value;                                                         \
        }                                                                                          \
        return fmi2OK;                                                                             \
    }                                                                                              \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference references[], size_t n,     \
                             const fmi2##Type values[]) {                                          \
        for (size_t i = 0; i < n; i++)                                                             \
            if (!write_signal(c, find_signal(c, references[i], code), stored)) return fmi2Error;   \
        return fmi2OK;                                                                             \
    }

ACCESSORS(Real, 'R', values[i])
ACCESSORS(Integer, 'I', values[i])
ACCESSORS(Boolean, 'B', values[i] != 0)

fmi2Status fmi2GetString(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2String s[]) {
    for (size_t i = 0; i < n; i++) {
        const unsigned number = r[i] - (unsigned)MODEL->n_signals;
        if (number >= (unsigned)MODEL->n_strings) return refuse(c, __func__, "no such string");
        s[i] = MODEL->strings[number];
    }
    return fmi2OK;
}

fmi2Status fmi2SetString(fmi2Component c, const fmi2ValueReference r[], size_t n,
                         const fmi2String s[]) {
    return n ? refuse(c, __func__, "strings are fixed when the FMU is built") : fmi2OK;
}

typedef struct {
    char guid[80];
    Progress progress;
    size_t history_size;
    double numbers[]; /* the state's, and then the history's */
} Saved;

static size_t saved_size(const Instance *c, size_t history_size) {
    return sizeof(Saved) + (c->state_size + history_size) * sizeof(double);
}

static size_t size_of(const Instance *c, const Saved *saved) {
    return saved_size(c, saved->history_size);
}

fmi2Status fmi2GetFMUstate(fmi2Component component, fmi2FMUstate *state) {
    Instance *c = component;
    if (!c || !state) return fmi2Error;
    Saved *saved = realloc(*state, saved_size(c, history_size(c)));
    if (!saved) return refuse(c, __func__, "out of memory");
    memset(saved, 0, sizeof *saved);
    strncpy(saved->guid, MODEL->guid, sizeof saved->guid - 1);
    saved->progress = c->progress;
    memcpy(saved->numbers, c->v, c->state_size * sizeof(double));
    saved->history_size = history_size(c);
    save_history(c, saved->numbers + c->state_size);
    *state = saved;
    return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component component, fmi2FMUstate state) {
    Instance *c = component;
    const Saved *saved = state;
    if (!c || !saved) return fmi2Error;
    if (!restore_history(c, saved->numbers + c->state_size, saved->history_size))
        return refuse(c, __func__, "out of memory");
    if (memcmp(c->v, saved->numbers, MODEL->n_parameters * sizeof(double)) ||
        c->progress.unit != saved->progress.unit || c->progress.phase < RUNNING ||
        c->progress.tolerance != saved->progress.tolerance)
        forget_modes(c);
    c->progress = saved->progress;
    memcpy(c->v, saved->numbers, c->state_size * sizeof(double));
    forget_derived(c);
    return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state) {
    if (state) {
        free(*state);
        *state = NULL;
    }
    return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size) {
    if (c && state) *size = size_of(c, state);
    return status_of(c && state);
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[],
                                 size_t size) {
    if (!c || !state || size < size_of(c, state))
        return refuse(c, __func__, "the buffer is too small");
    memcpy(bytes, state, size_of(c, state));
    return fmi2OK;
}

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state) {
    Saved head = {0};
    if (size >= sizeof head) memcpy(&head, bytes, sizeof head);
    if (!c || !head.history_size || head.history_size > size || size != size_of(c, &head) ||
        memcmp(head.guid, MODEL->guid, strlen(MODEL->guid)))
        return refuse(c, __func__, "the state was not saved by this FMU");
    if (!(*state = malloc(size))) return refuse(c, __func__, "out of memory");
    memcpy(*state, bytes, size);
    return fmi2OK;
}

fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *value) {
    if (!c || kind != fmi2LastSuccessfulTime) return fmi2Discard;
    *value = ((Instance *)c)->s[0];
    return fmi2OK;
}

fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *value) {
    if (!c || kind != fmi2Terminated) return fmi2Discard;
    *value = ((Instance *)c)->progress.ended;
    return fmi2OK;
}

fmi2Status fmi2GetStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Status *value) {
    return fmi2Discard;
}

fmi2Status fmi2GetIntegerStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Integer *value) {
    return fmi2Discard;
}

fmi2Status fmi2GetStringStatus(fmi2Component c, const fmi2StatusKind kind, fmi2String *value) {
    return fmi2Discard;
}

fmi2Status fmi2CancelStep(fmi2Component c) { return refuse(c, __func__, "not supported"); }

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference unknowns[],
                                        size_t m, const fmi2ValueReference knowns[], size_t n,
                                        const fmi2Real seed[], fmi2Real result[]) {
    return refuse(c, __func__, "not supported");
}

fmi2Status fmi2SetRealInputDerivatives(fmi2Component c, const fmi2ValueReference r[], size_t n,
                                       const fmi2Integer orders[], const fmi2Real values[]) {
    return refuse(c, __func__, "not supported");
}

fmi2Status fmi2GetRealOutputDerivatives(fmi2Component c, const fmi2ValueReference r[], size_t n,
                                        const fmi2Integer orders[], fmi2Real values[]) {
    return refuse(c, __func__, "not supported");
}
