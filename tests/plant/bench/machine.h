/* The state machines of FMI 2 and FMI 3. A forbidden call is refused, and noted in a file that
   fails the running test even if the importer overlooks the refusal. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum {
    INSTANTIATED = 1, CONFIGURING = 2, INITIALISING = 4, AT_EVENT = 8, CONTINUOUS = 16,
    STEPPING = 32, STEP_FAILED = 64, TERMINATED = 128, FAILED = 256,
    RUNNING = AT_EVENT | CONTINUOUS | STEPPING
};

typedef struct {
    int state, exchange, has_experiment;
    int unstepped; /* an input was set since the last co-simulation step */
    int unsettled; /* the discrete states need an update */
    double stop, tolerance, last_event, completed[2]; /* the last, and the one before it */
} Machine;

static int forbidden(Machine *machine, const char *function, const char *rule) {
    char path[2000];
    snprintf(path, sizeof path, "%s/forbidden-calls", getenv("COSIM_CACHE"));
    FILE *file = fopen(path, "a");
    if (file) fprintf(file, "%s in state %d: %s\n", function, machine->state, rule), fclose(file);
    printf("%s is forbidden in state %d: %s\n", function, machine->state, rule);
    return machine->state = FAILED, ERROR;
}

#define FMI (&M->machine)
#define REQUIRE(rule) if (!(rule)) return forbidden(FMI, __func__, #rule)
#define ONLY(states) REQUIRE(FMI->state & (states))
#define MOVE(from, to) ONLY(from); FMI->state = to

static int after(Machine *machine, int status) {
    if (status == DISCARD && machine->state == STEPPING) machine->state = STEP_FAILED;
    if (status >= ERROR) machine->state = FAILED;
    return status;
}
