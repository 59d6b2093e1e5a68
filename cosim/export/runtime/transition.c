/* The exact transition matrices of one mode of a linear model.
 *
 * With the algebraic unknowns eliminated, a mode is  x' = r + A x + B w,  y = y0 + C x + D w, where
 * w are the driving time terms. Over a stride of a given length, x changes by a matrix times
 * (r, x, the Taylor coefficients of w). The lengths are the master's step, its half, its quarter
 * and so on, of which any other length is a sum. Each comes from the next shorter by doubling, as
 * in scaling and squaring; to keep the change, and not the new x, saves the digits of short ones.
 */
#include "runtime.h"

#define MAX_ENTRIES 16000 /* of a matrix; beyond that, sparse Radau steps are quicker */
#define FINEST 6          /* the last stride against the fastest time constant, in tolerances */
#define TAYLOR_TERMS 4
/* Rounding in A is in proportion to the fastest rate, and disturbs the slow motion. Up to this
 * rate, times the tolerance, that stays below Radau's own error. */
#define MAX_RATE 1e17

static int stride_width(void) { return 2 * MODEL->n_states + ORDERS * MODEL->n_drives; }
static int stride_size(void) { return padded(MODEL->n_states) * stride_width(); }
static int output_width(void) { return MODEL->n_states + MODEL->n_drives; }
static int count_algebraics(void) { return MODEL->dynamics.size - MODEL->n_states; }

static int suits_transitions(void) {
    return MODEL->dynamics.linear && MODEL->n_states && !MODEL->n_delays &&
           (double)MODEL->n_states * stride_width() + (double)count_algebraics() * output_width() <=
               MAX_ENTRIES;
}

/* Matrices are stored LANES rows at a time, by columns, which compilers turn into vector code. */
static double *entry(double *matrix, int width, int row, int column) {
    return matrix + (row / LANES * width + column) * LANES + row % LANES;
}

/* out = from + the first `used` columns of the matrix times x. Rows are padded. */
static void multiply(const double *matrix, int rows, int width, int used, const double *x,
                     const double *from, double *out) {
    for (int row = 0; row < rows; row += LANES, matrix += LANES * width) {
        Lanes even = {0}, odd = {0};
        int column = used % 2;
        if (column) odd = add_scaled(odd, get_lanes(matrix), x[0]);
        for (; column < used; column += 2) {
            even = add_scaled(even, get_lanes(matrix + column * LANES), x[column]);
            odd = add_scaled(odd, get_lanes(matrix + (column + 1) * LANES), x[column + 1]);
        }
        put_lanes(out + row, add_scaled(get_lanes(from + row), add_scaled(even, odd, 1), 1));
    }
}

/* The derivatives and the algebraic unknowns, if all of x and w are zero but number `which`. */
static void respond(Instance *c, int which, double size, double *out) {
    const int n = MODEL->n_states, algebraics = count_algebraics();
    double *z = c->f[0], *s = c->samples, *change = c->f[1];
    memset(z, 0, MODEL->dynamics.size * sizeof(double));
    memset(s, 0, (FIRST_TERM + MODEL->n_drives) * sizeof(double));
    *(which < n ? z + which : s + FIRST_TERM + which - n) = size;
    for (int pass = 0; pass < 2 && algebraics; pass++) { /* the second refines the first */
        MODEL->dynamics.residual(c->v, s, z, out);
        solve(&c->algebra.matrix, &c->mode->algebra, out + n, change);
        for (int i = 0; i < algebraics; i++) z[n + i] += change[i];
    }
    MODEL->dynamics.residual(c->v, s, z, out);
    memcpy(out + n, z + n, algebraics * sizeof(double));
}

static void update_offsets(Instance *c, Transition *t) {
    respond(c, 0, 0, t->offsets);
    t->offsets_version = c->offsets_version;
}

/* Fills `rates` and `outputs`, and returns an estimate of the fastest rate that no scaling of the
 * states changes. */
static double eliminate_algebraics(Instance *c, Transition *t) {
    const int n = MODEL->n_states, width = stride_width();
    const double huge = 0x1p200; /* so that the offsets cost no digit */
    double *response = c->f[2], fastest = 0;
    update_offsets(c, t);
    for (int j = 0; j < output_width(); j++) {
        respond(c, j, huge, response);
        for (int i = 0; i < MODEL->dynamics.size; i++) {
            const double value = (response[i] - t->offsets[i]) / huge;
            if (!isfinite(value)) return INFINITY;
            *(i < n ? entry(t->rates, width, i, n + j)
                    : entry(t->outputs, output_width(), i - n, j)) = value;
        }
    }
    for (int i = 0; i < n; i++) {
        *entry(t->rates, width, i, i) = 1;
        for (int j = 0; j <= i; j++) {
            const double a = *entry(t->rates, width, i, n + j),
                         b = *entry(t->rates, width, j, n + i);
            fastest = larger(fabs(a * b), fastest);
        }
    }
    return sqrt(fastest);
}

/* out += weight * (the columns of `left` that belong to x) * right. */
static void add_product(Instance *c, double *left, double *right, double weight, double *out) {
    const int n = MODEL->n_states, width = stride_width();
    double *column = c->work[0], *sum = c->work[1];
    for (int j = 0; j < width; j++) {
        for (int i = 0; i < n; i++) column[i] = weight * *entry(right, width, i, j);
        for (int i = 0; i < n; i++) sum[i] = *entry(out, width, i, j);
        multiply(left + n * LANES, n, width, n, column, sum, sum);
        for (int i = 0; i < n; i++) *entry(out, width, i, j) = sum[i];
    }
}

/* out's columns for one order of w += weight * those of `from` for another. */
static void add_order(double *from, int from_order, double weight, double *out, int order) {
    const int n = MODEL->n_states, m = MODEL->n_drives, width = stride_width();
    for (int row = 0; row < n; row += LANES) {
        const double *source = entry(from, width, row, 2 * n + from_order * m);
        double *target = entry(out, width, row, 2 * n + order * m);
        for (int i = 0; i < m * LANES; i++) target[i] += weight * source[i];
    }
}

/* Taylor's series, by Horner's rule. `spare` has room for one matrix. */
static void first_stride(Instance *c, Transition *t, double length, double *spare, double *out) {
    for (int term = TAYLOR_TERMS; term > 0; term--) {
        const double weight = length / term;
        memcpy(spare, out, stride_size() * sizeof(double));
        for (int i = 0; i < stride_size(); i++) out[i] = weight * t->rates[i];
        add_product(c, spare, t->rates, weight, out);
        for (int order = 1; order < ORDERS; order++)
            add_order(spare, order - 1, weight * order, out, order);
    }
}

/* The second half starts from the x and the w at which the first ends. */
static void double_stride(Instance *c, double *half, double length, double *out) {
    for (int i = 0; i < stride_size(); i++) out[i] = 2 * half[i];
    add_product(c, half, half, 1, out);
    for (int order = 1; order < ORDERS; order++) {
        double weight = 1;
        for (int lower = order - 1; lower >= 0; lower--) {
            weight *= length * (lower + 1) / (order - lower);
            add_order(half, lower, weight, out, order);
        }
    }
}

/* About how many Radau steps take as long as to make a mode's transitions. */
static double cost_of_transition(void) {
    return 20 + 0.04 * stride_size() * MODEL->n_states / MODEL->dynamics.size;
}

/* Its `levels` are 0 if the mode is too stiff. Returns NULL without memory. */
static Transition *make_transition(Instance *c) {
    const size_t size = stride_size(), outputs = padded(count_algebraics()) * output_width();
    const size_t numbers = size + outputs + MODEL->dynamics.size + LANES;
    Transition *t = allocate(c, &c->cached, 1, sizeof *t + numbers * sizeof(double));
    if (!t) return NULL;
    t->outputs = t->rates + size;
    t->offsets = t->outputs + outputs;
    const double fastest = eliminate_algebraics(c, t);
    if (!(fastest <= MAX_RATE * c->progress.tolerance)) return t;

    const double finest = FINEST * c->progress.tolerance / larger(fastest, 32 / c->progress.unit);
    double length = c->progress.unit;
    int levels = 1;
    for (; length > finest; levels++) length /= 2;
    if (!(t->strides = allocate(c, &c->cached, levels * size, sizeof(double)))) return NULL;
    first_stride(c, t, length, t->strides, t->strides + (levels - 1) * size);
    for (int level = levels - 1; level > 0; level--, length *= 2)
        double_stride(c, t->strides + level * size, length, t->strides + (level - 1) * size);
    t->levels = levels;
    return t;
}
