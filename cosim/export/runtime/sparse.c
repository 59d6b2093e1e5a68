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

static int reserve(Instance *c, Factors *lu, int size, int used) {
    if (!lu->upper) {
        lu->inverse_pivot = allocate(c, &c->cached, size, sizeof(double));
        lu->pivot_row = allocate(c, &c->cached, size, sizeof(int));
        lu->lower = allocate(c, &c->cached, size, sizeof(int));
        lu->upper = allocate(c, &c->cached, size + 1, sizeof(int));
    }
    if (used + size > lu->capacity) {
        Entry *grown = allocate(c, &c->cached, 2 * (size_t)(used + size), sizeof(Entry));
        if (!grown) return 0;
        if (used) memcpy(grown, lu->entries, used * sizeof(Entry));
        lu->entries = grown;
        lu->capacity = 2 * (used + size);
    }
    return !c->out_of_memory;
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
    int used = 0;
    lu->valid = 0;
    for (int step = 0; step < a->size; step++) {
        const int column = a->order[step];
        if (!reserve(c, lu, a->size, used)) return column;
        lu->upper[step] = used;
        x.n_open = 0;
        for (int e = a->start[column]; e < a->start[column + 1]; e++)
            if (a->value[e] != 0) add_to_column(&x, step, a->row[e], a->value[e]);

        while (x.n_pending) {
            const int k = x.pending[--x.n_pending];
            const double u = x.value[lu->pivot_row[k]];
            if (u == 0) continue;
            lu->entries[used++] = (Entry){lu->pivot_row[k], u};
            for (int e = lu->lower[k]; e < lu->upper[k + 1]; e++)
                add_to_column(&x, step, lu->entries[e].index, -u * lu->entries[e].value);
        }

        const int pivot = choose_pivot(&x);
        if (pivot < 0) return column;
        x.step_of_row[pivot] = step;
        lu->pivot_row[step] = pivot;
        lu->inverse_pivot[step] = 1 / x.value[pivot];
        lu->lower[step] = used;
        for (int i = 0; i < x.n_open; i++) {
            const int row = x.open[i];
            if (row != pivot && x.value[row] != 0)
                lu->entries[used++] = (Entry){row, x.value[row] * lu->inverse_pivot[step]};
        }
        lu->upper[step + 1] = used;
    }
    lu->valid = 1;
    return -1;
}

/* Solves a x = b, and spoils b. */
static void solve(const Matrix *a, const Factors *lu, double *b, double *x) {
    const Entry *entries = lu->entries;
    for (int k = 0; k < a->size; k++) {
        const double value = b[lu->pivot_row[k]];
        for (int e = lu->lower[k]; e < lu->upper[k + 1]; e++)
            b[entries[e].index] -= entries[e].value * value;
    }
    for (int k = a->size - 1; k >= 0; k--) {
        const double value = x[a->order[k]] = b[lu->pivot_row[k]] * lu->inverse_pivot[k];
        for (int e = lu->upper[k]; e < lu->lower[k]; e++)
            b[entries[e].index] -= entries[e].value * value;
    }
}
