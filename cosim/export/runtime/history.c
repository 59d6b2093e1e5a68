/* The past of delayed values: for each step taken, a cubic through its start and its stages.
 *
 * A jump or a sharp corner begins a new stretch. The model reads within one stretch at a time and
 * moves on in an event, so that jumps come back as jumps.
 */
#include "runtime.h"

#define NEVER 1e300
#define SMALLEST_PEAK 1e-4

/* A row holds START and RATE (1 / length), and then the other fields for each delay. A cubic is in
 * Newton's form, over 0 and NODE. equations/delays.py numbers these in the same order. */
enum { START, RATE, STRETCH, PEAK, CUBIC, FIELDS = CUBIC + 4, NEXT_STRETCH = FIELDS, END, SOURCES };
enum { VALUE, TIME, LONGEST, BRIDGED, RESULTS }; /* what `delay_values` gives for each delay */

static int row_width(void) { return STRETCH + MODEL->n_delays * (FIELDS - STRETCH); }

static double *cell(const History *past, int row, int delay, int field) {
    const int offset = field < STRETCH ? 0 : delay * (FIELDS - STRETCH);
    return past->rows + (size_t)row * row_width() + offset + field;
}

/* How many rows have a field, which never falls, of at most `time`. */
static int rows_until(const History *past, int delay, int field, double time) {
    int low = 0, high = past->count;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (*cell(past, middle, delay, field) <= time) low = middle + 1;
        else high = middle;
    }
    return low;
}

SHARED double cosim_recall(const double *v, int source, double time) {
    const int delay = (source - 1) / SOURCES, field = (source - 1) % SOURCES;
    History *past;
    memcpy(&past, v - 1, sizeof past);
    if (field == END) return past->end;
    if (field == NEXT_STRETCH) {
        const int row = rows_until(past, delay, STRETCH, time);
        return row < past->count ? *cell(past, row, delay, STRETCH) : NEVER;
    }
    int row = past->last_read;
    if (!(row >= 0 && row + 1 < past->count && *cell(past, row, 0, START) <= time &&
          time < *cell(past, row + 1, 0, START)))
        row = past->last_read = rows_until(past, 0, START, time) - 1;
    return row >= 0 ? *cell(past, row, delay, field) : field == STRETCH ? -NEVER : 0;
}

static void clear_history(Instance *c) {
    History *past = &c->history;
    past->count = 0;
    past->end = NEVER;
    memcpy(c->v - 1, &past, sizeof past);
}

static int reserve_rows(Instance *c, int count) {
    History *past = &c->history;
    if (count <= past->capacity) return 1;
    const size_t bytes = 2 * (size_t)count * row_width() * sizeof(double);
    double *rows = count < 1 << 28 ? realloc(past->rows, bytes) : NULL;
    if (!rows) return !(c->out_of_memory = 1);
    past->rows = rows;
    past->capacity = 2 * count;
    return 1;
}

static const double *sampled(const Instance *c, int point, int delay) {
    return c->history.samples + (point * MODEL->n_delays + delay) * RESULTS;
}

static double last_value(const History *past, int delay) {
    const double *a = cell(past, past->count - 1, delay, CUBIC);
    return a[0] + a[1] + (1 - NODE[0]) * (a[2] + (1 - NODE[1]) * a[3]);
}

static double peak_of(const Instance *c, int delay, int points) {
    const History *past = &c->history;
    double peak = past->count ? *cell(past, past->count - 1, delay, PEAK) : SMALLEST_PEAK;
    for (int k = 0; k < points; k++) peak = larger(fabs(sampled(c, k, delay)[VALUE]), peak);
    return peak;
}

static int has_jumped(const Instance *c, int delay) {
    return !c->history.count || fabs(sampled(c, 0, delay)[VALUE] - last_value(&c->history, delay)) >
                                    1e-6 * peak_of(c, delay, 1);
}

static int has_turned(const Instance *c, int delay, const double *cubic, double h) {
    const History *past = &c->history;
    const double *a = cell(past, past->count - 1, delay, CUBIC), p = NODE[0], q = NODE[1];
    const double slope = a[1] + a[2] * (2 - p) + a[3] * (3 - 2 * (p + q) + p * q);
    const double before = slope * *cell(past, past->count - 1, 0, RATE) * h;
    const double after = cubic[1] - p * (cubic[2] - q * cubic[3]), change = fabs(after - before);
    return change > 0.5 * (fabs(before) + fabs(after)) && change > 1e-3 * peak_of(c, delay, 4);
}

static void fit_cubic(const Instance *c, int delay, double *cubic) {
    const double at[4] = {0, NODE[0], NODE[1], 1};
    for (int k = 0; k < 4; k++) cubic[k] = sampled(c, k, delay)[VALUE];
    for (int order = 1; order < 4; order++)
        for (int k = 3; k >= order; k--)
            cubic[k] = (cubic[k] - cubic[k - 1]) / (at[k] - at[k - order]);
}

/* A step reads only what is already past, unless the model bridges the rest, which it cannot do
 * across a jump. To be called before each try. */
static double longest_delayed_step(Instance *c) {
    double longest = INFINITY;
    c->history.end = c->s[0];
    MODEL->delay_values(c->v, c->s, c->z, c->history.samples);
    for (int i = 0; i < MODEL->n_delays; i++) {
        const double *now = sampled(c, 0, i);
        if (now[TIME] > 100 * instant(c->s[0]) && (!now[BRIDGED] || has_jumped(c, i)))
            longest = smaller(now[TIME], longest);
    }
    return longest;
}

/* Of the cubics of the step that was tried, and of bridging, against the tolerance. */
static double history_error(Instance *c, double h) {
    double worst = 0, cubic[4];
    for (int k = 0; k < 3; k++)
        MODEL->delay_values(c->v, c->stage_s[k], c->stage_z[k], (double *)sampled(c, k + 1, 0));
    if (h < 1e-4 * c->span) return 0; /* only a jump without an event gets this far */
    for (int i = 0; i < MODEL->n_delays; i++) {
        const double peak = peak_of(c, i, 4), share = sampled(c, 3, i)[TIME] / h;
        fit_cubic(c, i, cubic);
        const double third = fabs(cubic[3]) / peak; /* the fourth is guessed as for a sine */
        worst = larger(0.01 * third * cbrt(third), worst);
        if (share < 1) worst = larger(share * (1 - share) * fabs(cubic[2]) / peak, worst);
    }
    return worst / c->progress.tolerance;
}

static void drop_old_rows(Instance *c) {
    History *past = &c->history;
    double longest = 0;
    for (int i = 0; i < MODEL->n_delays; i++) longest = larger(sampled(c, 0, i)[LONGEST], longest);
    const int old = rows_until(past, 0, START, c->s[0] - 1.001 * longest) - 2;
    if (old < 16 || 2 * old < past->count) return;
    past->count -= old;
    memmove(past->rows, cell(past, old, 0, START), sizeof(double) * past->count * row_width());
}

/* Keeps the step whose error was taken last. Returns 1 if a stretch began, which the model must
 * learn of in an event, and -1 without memory. */
static int record_step(Instance *c, double h) {
    History *past = &c->history;
    int began = 0;
    drop_old_rows(c);
    if (!reserve_rows(c, past->count + 1)) return -1;
    const int row = past->count;
    *cell(past, row, 0, START) = c->s[0];
    *cell(past, row, 0, RATE) = 1 / h;
    for (int i = 0; i < MODEL->n_delays; i++) {
        double *cubic = cell(past, row, i, CUBIC);
        fit_cubic(c, i, cubic);
        const int fresh = has_jumped(c, i) || has_turned(c, i, cubic, h);
        *cell(past, row, i, STRETCH) = fresh ? c->s[0] : *cell(past, row - 1, i, STRETCH);
        *cell(past, row, i, PEAK) = peak_of(c, i, 4);
        began |= fresh;
    }
    past->count++;
    past->end = c->s[0] + h;
    return began;
}

/* A saved history is its end, and then its rows. */
static size_t history_size(const Instance *c) { return 1 + (size_t)c->history.count * row_width(); }

static void save_history(const Instance *c, double *numbers) {
    numbers[0] = c->history.end;
    if (c->history.count)
        memcpy(numbers + 1, c->history.rows, (history_size(c) - 1) * sizeof(double));
}

static int restore_history(Instance *c, const double *numbers, size_t size) {
    const int count = (int)((size - 1) / row_width());
    if (!reserve_rows(c, count)) return 0;
    c->history.end = numbers[0];
    c->history.count = count;
    if (count) memcpy(c->history.rows, numbers + 1, (history_size(c) - 1) * sizeof(double));
    return 1;
}
