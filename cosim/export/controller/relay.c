/* FMI 2.0 co-simulation, relayed to the Python that runs resources/start.py.
 *
 * A request is doubles: its code, the communication step, and the inputs. A reply is two doubles,
 * FMI's status and a message's length in bytes, then the outputs, then that message.
 */
#define _DEFAULT_SOURCE
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sizes.h" /* MODEL_GUID, INPUTS and OUTPUTS */

#ifndef DISABLE_PREFIX
#define FMI2_FUNCTION_PREFIX cosim_controller_
#endif
#include "fmi2Functions.h"

enum { PATH_SIZE = 4096, MESSAGE_SIZE = 4096, PATIENCE_MS = 2000 };
enum { INITIALISE, STEP, TERMINATE };
typedef enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, ENDED = 8, BROKEN = 16 } Phase;

#include "process.c"

typedef struct {
    fmi2CallbackLogger logger;
    fmi2ComponentEnvironment environment;
    char name[256], resources[PATH_SIZE], message[MESSAGE_SIZE];
    Process python;
    int running;
    Phase phase;
    double stop;
    int has_stop;
    struct { double code, step, inputs[INPUTS]; } request;
    struct { double status, length, outputs[OUTPUTS]; } reply;
} Instance;

static fmi2Status say(Instance *c, fmi2Status status, const char *text) {
    char escaped[2 * MESSAGE_SIZE], *end = escaped;
    for (; *text && end < escaped + sizeof escaped - 2; text++)
        if ((*end++ = *text) == '#') *end++ = '#';
    *end = 0;
    if (c->logger)
        c->logger(c->environment, c->name, status,
                  status < fmi2Error ? "logStatusWarning" : "logStatusError", "%s", escaped);
    if (status >= fmi2Error) c->phase = BROKEN;
    return status;
}

static fmi2Status refuse(Instance *c, const char *function, const char *reason) {
    char text[256];
    snprintf(text, sizeof text, "%s: %s.", function, reason);
    return c ? say(c, fmi2Error, text) : fmi2Error;
}

#define REQUIRE(phases)                                                                            \
    Instance *c = component;                                                                       \
    if (!c || !(c->phase & (phases))) return refuse(c, __func__, "not allowed at this point")

static int receive_reply(Instance *c) {
    if (!receive_all(&c->python, &c->reply, sizeof c->reply)) return 0;
    const double length = c->reply.length;
    if (!(length >= 0 && length < MESSAGE_SIZE)) return 0;
    if (!length) return 1;
    c->message[(size_t)length] = 0;
    return receive_all(&c->python, c->message, (size_t)length);
}

static fmi2Status ask(Instance *c, int code, double step) {
    c->request.code = code;
    c->request.step = step;
    if (!send_all(&c->python, &c->request, sizeof c->request) || !receive_reply(c))
        return say(c, fmi2Error, "The controller's Python process has ended.");
    return c->reply.length ? say(c, (fmi2Status)c->reply.status, c->message) : fmi2OK;
}

static int try_python(Instance *c, const char *python) {
    char script[PATH_SIZE + 16];
    snprintf(script, sizeof script, "%s/start.py", c->resources);
    if (!start_process(&c->python, python, script)) return 0;
    c->running = receive_reply(c) && c->reply.status == fmi2OK;
    if (!c->running) end_process(&c->python);
    return c->running;
}

static int exporting_python(Instance *c, char *python) {
    char path[PATH_SIZE + 16];
    snprintf(path, sizeof path, "%s/python.txt", c->resources);
    FILE *file = open_text(path);
    if (!file) return 0;
    python[fread(python, 1, PATH_SIZE - 1, file)] = 0;
    fclose(file);
    return 1;
}

static int start_python(Instance *c) {
    char python[PATH_SIZE], text[MESSAGE_SIZE];
    const int chosen = chosen_python(python, sizeof python);
    if (chosen ? try_python(c, python)
               : (exporting_python(c, python) && try_python(c, python)) ||
                     try_python(c, "python3") || try_python(c, "python"))
        return 1;
    snprintf(text, sizeof text,
             "This FMU needs Python 3.11 or later with cosim installed, and %s. Install cosim, and "
             "set the environment variable COSIM_PYTHON to the path of its Python. %.2000s",
             chosen ? "COSIM_PYTHON names none" : "none was found", c->message);
    say(c, fmi2Error, text);
    return 0;
}

/* file:/a, file:///a, file:///C:/a or file://server/a, with %XX for other bytes. */
static int path_of(const char *uri, char *path) {
    if (!uri || strncmp(uri, "file:", 5) || strlen(uri) >= PATH_SIZE) return 0;
    uri += 5;
    if (!strncmp(uri, "//localhost/", 12)) uri += 11;
    while (!strncmp(uri, "///", 3)) uri += 2;
#ifdef _WIN32
    if (uri[0] == '/' && uri[1] && uri[2] == ':') uri++;
#endif
    for (; *uri; uri++) {
        if (*uri == '%' && isxdigit((unsigned char)uri[1]) && isxdigit((unsigned char)uri[2])) {
            *path++ = (char)strtol((char[]){uri[1], uri[2], 0}, NULL, 16);
            uri += 2;
        } else *path++ = *uri;
    }
    *path = 0;
    return 1;
}

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String names[]) {
    return fmi2OK; /* there are only warnings and errors, and those are always logged */
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging) {
    Instance *c = name && callbacks ? calloc(1, sizeof *c) : NULL;
    if (!c) return NULL;
    c->logger = callbacks->logger;
    c->environment = callbacks->componentEnvironment;
    c->phase = INSTANTIATED;
    snprintf(c->name, sizeof c->name, "%s", name);
    if (type != fmi2CoSimulation) refuse(c, __func__, "this FMU is for co-simulation only");
    else if (!guid || strcmp(guid, MODEL_GUID)) refuse(c, __func__, "the GUID does not match");
    else if (!path_of(resources, c->resources)) refuse(c, __func__, "the resources are no file URI");
    else if (start_python(c)) return c;
    free(c);
    return NULL;
}

void fmi2FreeInstance(fmi2Component component) {
    Instance *c = component;
    if (c && c->running) end_process(&c->python);
    free(c);
}

fmi2Status fmi2Reset(fmi2Component component) {
    REQUIRE(~0);
    memset(&c->request, 0, sizeof c->request);
    memset(&c->reply, 0, sizeof c->reply);
    c->has_stop = 0;
    c->phase = INSTANTIATED;
    return fmi2OK;
}

fmi2Status fmi2SetupExperiment(fmi2Component component, fmi2Boolean has_tolerance,
                               fmi2Real tolerance, fmi2Real start, fmi2Boolean has_stop,
                               fmi2Real stop) {
    REQUIRE(INSTANTIATED);
    c->has_stop = has_stop;
    c->stop = stop;
    return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component component) {
    REQUIRE(INSTANTIATED);
    c->phase = INITIALISING;
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component component) {
    REQUIRE(INITIALISING);
    c->phase = STEPPING;
    return ask(c, INITIALISE, 0);
}

fmi2Status fmi2DoStep(fmi2Component component, fmi2Real now, fmi2Real step, fmi2Boolean final) {
    REQUIRE(STEPPING);
    /* Half a step forgives the rounding in a master's sum of steps. */
    if (c->has_stop && now + step / 2 > c->stop)
        return refuse(c, __func__, "the step goes past the stop time");
    return ask(c, STEP, step);
}

fmi2Status fmi2Terminate(fmi2Component component) {
    REQUIRE(STEPPING);
    c->phase = ENDED;
    return ask(c, TERMINATE, 0);
}

fmi2Status fmi2GetReal(fmi2Component component, const fmi2ValueReference references[], size_t n,
                       fmi2Real values[]) {
    REQUIRE(~INSTANTIATED);
    for (size_t i = 0; i < n; i++) {
        const fmi2ValueReference at = references[i];
        if (at >= INPUTS + OUTPUTS) return refuse(c, __func__, "there is no such variable");
        values[i] = at < INPUTS ? c->request.inputs[at] : c->reply.outputs[at - INPUTS];
    }
    return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component component, const fmi2ValueReference references[], size_t n,
                       const fmi2Real values[]) {
    REQUIRE(INSTANTIATED | INITIALISING | STEPPING);
    for (size_t i = 0; i < n; i++) {
        if (references[i] >= INPUTS) return refuse(c, __func__, "there is no such input");
        c->request.inputs[references[i]] = values[i];
    }
    return fmi2OK;
}

/* Masters call these with no variables, and look all the others up when they load the library. */
#define NO_VARIABLES(function, Value)                                                              \
    fmi2Status function(fmi2Component c, const fmi2ValueReference at[], size_t n, Value values[]) { \
        return n ? refuse(c, __func__, "there is no such variable") : fmi2OK;                      \
    }
#define UNSUPPORTED(function, ...)                                                                 \
    fmi2Status function(fmi2Component c, __VA_ARGS__) {                                            \
        return refuse(c, __func__, "this FMU does not support it");                                \
    }
#define NO_STATUS(function, Value)                                                                 \
    fmi2Status function(fmi2Component c, const fmi2StatusKind kind, Value *value) {                \
        return fmi2Discard;                                                                        \
    }

NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
UNSUPPORTED(fmi2GetFMUstate, fmi2FMUstate *state)
UNSUPPORTED(fmi2SetFMUstate, fmi2FMUstate state)
UNSUPPORTED(fmi2FreeFMUstate, fmi2FMUstate *state)
UNSUPPORTED(fmi2SerializedFMUstateSize, fmi2FMUstate state, size_t *size)
UNSUPPORTED(fmi2SerializeFMUstate, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
UNSUPPORTED(fmi2DeSerializeFMUstate, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
UNSUPPORTED(fmi2GetDirectionalDerivative, const fmi2ValueReference unknowns[], size_t m,
            const fmi2ValueReference knowns[], size_t n, const fmi2Real seed[], fmi2Real values[])
UNSUPPORTED(fmi2SetRealInputDerivatives, const fmi2ValueReference at[], size_t n,
            const fmi2Integer orders[], const fmi2Real values[])
UNSUPPORTED(fmi2GetRealOutputDerivatives, const fmi2ValueReference at[], size_t n,
            const fmi2Integer orders[], fmi2Real values[])

fmi2Status fmi2CancelStep(fmi2Component c) { return refuse(c, __func__, "no step is pending"); }
