/* Sparse LU factorisation, column by column, with threshold pivoting among the rows. */
#include "runtime.h"

#define PIVOT_THRESHOLD 0.1
#define ROUNDING 2e-15 /* a sum this small against its terms is only rounding */

/* The column being eliminated, spread out by row. */
typedef struct {
    double *value, *terms, *row_scale;
    int *step_of_row, *seen_in, *row_length;
    int *pending, n_pending; /* steps that it still needs, the earliest last */
    int *open, n_open;       /* its rows that have no pivot yet */
} Column;

static void add_to_column(Column *x, int step, int row, double value) {
    if (x->seen_in[row] != step) {
        int earlier = x->step_of_row[row];
        x->seen_in[row] = step;
        x->value[row] = x->terms[row] = 0;
        if (earlier < 0) {
            x->open[x->n_open++] = row;
        } else {
            int at = x->n_pending++;
            for (; at > 0 && x->pending[at - 1] < earlier; at--)
                x->pending[at] = x->pending[at - 1];
            x->pending[at] = earlier;
        }
    }
    x->value[row] += value;
    x->terms[row] += fabs(value);
}

/* Of the rows that are large enough, the shortest causes the least fill. */
static int choose_pivot(const Column *x) {
    double largest = 0;
    int best = -1;
    for (int i = 0; i < x->n_open; i++) {
        int row = x->open[i];
        if (fabs(x->value[row]) <= ROUNDING * x->terms[row]) x->value[row] = 0;
        largest = larger(fabs(x->value[row]) * x->row_scale[row], largest);
    }
    for (int i = 0; i < x->n_open && largest > 0; i++) {
        int row = x->open[i];
        if (fabs(x->value[row]) * x->row_scale[row] >= PIVOT_THRESHOLD * largest &&
            (best < 0 || x->row_length[row] < x->row_length[best]))
            best = row;
    }
    return best;
}

static int reserve(Instance *c, int count) {
    if (count <= c->lu_capacity) return 1;
    Entry *grown = realloc(c->lu_entries, 2 * (size_t)count * sizeof(Entry));
    if (!grown) return !(c->out_of_memory = 1);
    c->lu_entries = grown;
    c->lu_capacity = 2 * count;
    return 1;
}

/* Step k made the entries upper[k] to lower[k] of U, and from there to upper[k + 1] of L. They are
 * kept in the order of their use, so that a solve is one plain loop. */
static int keep_entries(Instance *c, Factors *lu, int size, const int *upper, const int *lower) {
    if ((lu->count = upper[size]) > lu->capacity) {
        lu->capacity = lu->count + lu->count / 4;
        if (!(lu->entries = allocate(c, &c->cached, lu->capacity, sizeof(Entry)))) return 0;
    }
    Entry *kept = lu->entries;
    for (int k = 0; k < size; k++)
        for (int e = lower[k]; e < upper[k + 1]; e++) *kept++ = c->lu_entries[e];
    for (int k = size - 1; k >= 0; k--)
        for (int e = upper[k]; e < lower[k]; e++) {
            const Entry u = c->lu_entries[e];
            *kept++ = (Entry){u.row, lu->pivot_row[k], u.value * lu->inverse_pivot[k]};
        }
    return 1;
}

static Column prepare_column(Instance *c, const Matrix *a) {
    const int n = a->size;
    double *real = c->lu_values;
    int *whole = c->lu_indices;
    Column x = {real,          real + n, real + 2 * n,  whole, whole + n, whole + 2 * n,
                whole + 3 * n, 0,        whole + 4 * n, 0};
    for (int i = 0; i < n; i++) {
        x.step_of_row[i] = x.seen_in[i] = -1;
        x.row_length[i] = 0;
        x.row_scale[i] = 0;
    }
    for (int e = 0; e < a->start[n]; e++) {
        x.row_scale[a->row[e]] = larger(fabs(a->value[e]), x.row_scale[a->row[e]]);
        x.row_length[a->row[e]]++;
    }
    for (int i = 0; i < n; i++) x.row_scale[i] = x.row_scale[i] > 0 ? 1 / x.row_scale[i] : 0;
    return x;
}

/* Returns -1 on success, or else the column that has no pivot. */
static int factorise(Instance *c, const Matrix *a, Factors *lu) {
    Column x = prepare_column(c, a);
    int used = 0, *lower = c->lu_indices + 5 * a->size, *upper = lower + a->size;
    lu->valid = 0;
    if (!lu->pivot_row) {
        lu->inverse_pivot = allocate(c, &c->cached, a->size, sizeof(double));
        lu->pivot_row = allocate(c, &c->cached, a->size, sizeof(int));
    }
    upper[0] = 0;
    for (int step = 0; step < a->size; step++) {
        const int column = a->order[step];
        if (!reserve(c, used + a->size) || c->out_of_memory) return column;
        Entry *entries = c->lu_entries;
        x.n_open = 0;
        for (int e = a->start[column]; e < a->start[column + 1]; e++)
            if (a->value[e] != 0) add_to_column(&x, step, a->row[e], a->value[e]);

        while (x.n_pending) {
            const int k = x.pending[--x.n_pending];
            const double u = x.value[lu->pivot_row[k]];
            if (u == 0) continue;
            entries[used++] = (Entry){lu->pivot_row[k], 0, u};
            for (int e = lower[k]; e < upper[k + 1]; e++)
                add_to_column(&x, step, entries[e].row, -u * entries[e].value);
        }

        const int pivot = choose_pivot(&x);
        if (pivot < 0) return column;
        x.step_of_row[pivot] = step;
        lu->pivot_row[step] = pivot;
        lu->inverse_pivot[step] = 1 / x.value[pivot];
        lower[step] = used;
        for (int i = 0; i < x.n_open; i++) {
            const int row = x.open[i];
            if (row != pivot && x.value[row] != 0)
                entries[used++] = (Entry){row, pivot, x.value[row] * lu->inverse_pivot[step]};
        }
        upper[step + 1] = used;
    }
    lu->valid = keep_entries(c, lu, a->size, upper, lower);
    return lu->valid ? -1 : 0;
}

/* Solves a x = b, and spoils b. */
static void solve(const Matrix *a, const Factors *lu, double *b, double *x) {
    for (const Entry *e = lu->entries, *end = e + lu->count; e < end; e++)
        b[e->row] -= e->value * b[e->from];
    for (int k = 0; k < a->size; k++) x[a->order[k]] = b[lu->pivot_row[k]] * lu->inverse_pivot[k];
}
