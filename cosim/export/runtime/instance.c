/* The memory of an instance, and its messages. */
#include "runtime.h"

#define DEFAULT_TOLERANCE                                                                          \
    1e-5 /* of the third-order estimate; the fifth-order result is far closer */

#define FIRST_CREDIT 4e4

/* Zeroed memory that lasts until its pool is released. */
static void *allocate(Instance *c, Pool *pool, size_t count, size_t size) {
    Block *block = calloc(1, sizeof(Block) + count * size);
    if (!block) {
        c->out_of_memory = 1;
        return NULL;
    }
    block->next = pool->blocks;
    *pool = (Pool){block, pool->bytes + count * size};
    return block->data;
}

static void release(Pool *pool) {
    for (Block *block = pool->blocks, *next; block; block = next) {
        next = block->next;
        free(block);
    }
    *pool = (Pool){0};
}

/* With room to spare, for code that works on LANES at a time. */
static double *numbers(Instance *c, int count) {
    return allocate(c, &c->lasting, count + LANES, sizeof(double));
}

static int *integers(Instance *c, int count) {
    return allocate(c, &c->lasting, count, sizeof(int));
}

static int entries(const System *system) { return system->start[system->size]; }

/* The system's pattern from row and column `first` on. With two copies, the unknowns come in
 * pairs, and those of a state are coupled by an entry that has no source. */
static void lay_out(Instance *c, Matrix *a, const System *system, int first, int copies) {
    const int room = copies * (entries(system) + system->size);
    int used = 0, placed = 0;
    a->size = copies * (system->size - first);
    a->start = integers(c, a->size + 1);
    a->order = integers(c, a->size);
    a->row = integers(c, room);
    a->source = integers(c, room);
    a->value = numbers(c, room);
    if (c->out_of_memory) return;
    for (int j = 0; j < a->size; j++) {
        const int column = first + j / copies;
        for (int e = system->start[column]; e < system->start[column + 1]; e++) {
            if (system->row[e] < first) continue;
            a->row[used] = copies * (system->row[e] - first) + j % copies;
            a->source[used++] = e;
        }
        if (copies == 2 && column < MODEL->n_states) {
            a->row[used] = j ^ 1;
            a->source[used++] = -1;
        }
        a->start[j + 1] = used;
    }
    for (int k = 0; k < copies * system->size; k++) {
        const int column = system->order[k / copies] - first;
        if (column >= 0) a->order[placed++] = copies * column + k % copies;
    }
}

static void lay_out_state(Instance *c) {
    const int n = MODEL->dynamics.size, switches = MODEL->n_switches;
    const int used = MODEL->size + n + 4 * switches + MODEL->n_held + 2;
    const int terms = MODEL->unknowns - MODEL->sources;
    c->changing_size = used - MODEL->initial;
    c->state_size = used + c->changing_size + MODEL->n_checks + terms + window_size() +
                    2 * (n + switches) + 3 * n;
    if (!(c->v = numbers(c, 1 + c->state_size))) return;
    c->v++;
    c->s = c->v + MODEL->sources;
    c->z = c->v + MODEL->unknowns;
    c->peak = c->v + MODEL->size;
    c->g = c->peak + n;
    c->slack = c->g + switches;
    c->reach = c->slack + switches;
    c->idle = c->reach + switches;
    c->seen = c->idle + switches;
    c->window = (Window *)(c->seen + MODEL->n_held);
    c->committed = c->v + used;
    c->warned = c->committed + c->changing_size;
    c->source_peak = c->warned + MODEL->n_checks;
    c->coefficients = c->source_peak + terms;
    for (int k = 0; k < 2; k++) {
        c->past_x[k] = c->coefficients + window_size() + k * (n + switches);
        c->past_g[k] = c->past_x[k] + n;
    }
    for (int k = 0; k < 3; k++) c->behind[k] = c->past_g[1] + switches + k * n;
}

static Instance *create_instance(void) {
    const System *dynamics = &MODEL->dynamics, *start = &MODEL->start;
    const int n = dynamics->size, widest = 2 * n + start->size, switches = MODEL->n_switches;
    Instance *c = calloc(1, sizeof(Instance));
    if (!c) return NULL;
    lay_out_state(c);
    c->algebra.system = dynamics;
    c->algebra.first = MODEL->n_states;
    c->start.system = start;
    c->euler.system = dynamics;
    lay_out(c, &c->euler.matrix, dynamics, 0, 1);
    lay_out(c, &c->algebra.matrix, dynamics, MODEL->n_states, 1);
    lay_out(c, &c->start.matrix, start, 0, 1);
    lay_out(c, &c->real, dynamics, 0, 1);
    lay_out(c, &c->pair, dynamics, 0, 2);
    c->suits_transitions = suits_transitions();
    c->extended = numbers(c, stride_width());
    c->expansion = numbers(c, window_size());
    c->zeros = numbers(c, n);
    c->samples = numbers(c, (ORDERS + 1) * (MODEL->unknowns - MODEL->sources));
    c->anchor = numbers(c, n);
    for (int k = 0; k < 3; k++) {
        c->stage_s[k] = numbers(c, MODEL->unknowns - MODEL->sources);
        c->stage_z[k] = numbers(c, n);
        c->stage_g[k] = numbers(c, switches);
        c->f[k] = numbers(c, n);
        c->w[k] = numbers(c, n);
    }
    for (int k = 0; k < 4; k++) c->work[k] = numbers(c, widest + MODEL->n_drives);
    c->scratch =
        numbers(c, entries(dynamics) + entries(start) + MODEL->size + MODEL->n_check_values);
    c->rounding = numbers(c, widest);
    c->low = numbers(c, switches);
    c->high = numbers(c, switches);
    c->history.samples = numbers(c, 4 * 4 * MODEL->n_delays);
    c->flips = integers(c, switches);
    c->lu_values = numbers(c, 3 * widest);
    c->lu_indices = integers(c, 7 * widest + 1);
    if (c->out_of_memory) {
        destroy_instance(c);
        return NULL;
    }
    reset_instance(c);
    return c;
}

static void destroy_instance(Instance *c) {
    release(&c->lasting);
    release(&c->cached);
    free(c->lu_entries);
    free(c->history.rows);
    free(c);
}

static void reset_instance(Instance *c) {
    memset(c->v, 0, c->state_size * sizeof(double));
    memcpy(c->v, MODEL->defaults, MODEL->n_defaults * sizeof(double));
    c->progress = (Progress){.step = INFINITY,
                             .next_event = INFINITY,
                             .tolerance = DEFAULT_TOLERANCE,
                             .stop = INFINITY,
                             .window = INFINITY,
                             .stale = 1};
    c->credit = FIRST_CREDIT;
    clear_history(c);
    forget_derived(c);
}

/* Some importers take the logger's message as a format and some as text; both get text. In FMI,
 * a single # would begin a reference to a variable. */
static void deliver(Instance *c, fmi2Status status, const char *text) {
    char safe[2 * 1280];
    size_t length = 0;
    for (; *text; text++) {
        safe[length++] = *text;
        if (*text == '%' || *text == '#') safe[length++] = *text;
    }
    safe[length] = 0;
    if (c->callbacks.logger)
        c->callbacks.logger(c->callbacks.componentEnvironment, c->name, status,
                            status < fmi2Error ? "logStatusWarning" : "logStatusError", safe);
}

static void report(Instance *c, fmi2Status status, const char *format, ...) {
    char text[1280];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    deliver(c, status, text);
}

/* Ends the run with the time and the cause. Returns 0, so that callers can return its result. */
static int fail(Instance *c, const char *format, ...) {
    char cause[1200];
    if (c->trying) return 0;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    report(c, fmi2Error, "At t = %.9g s: %s.", c->s[0], c->out_of_memory ? "out of memory" : cause);
    if (c->progress.phase == RUNNING) c->progress.phase = FAILED;
    return 0;
}
