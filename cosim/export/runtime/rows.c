/* An addition to FMI: sets, reads and steps a block of rows in one call, for masters in Python.
 * Every value is a double, whatever its FMI type. */
#include "runtime.h"

typedef struct {
    size_t n_inputs, n_outputs;
    const fmi2ValueReference *input_references, *output_references;
    const double *inputs;
    double *outputs;
    size_t input_stride, output_stride; /* from one row to the next, in doubles */
    const double *limits;               /* an output of this size ends the call, after its row */
    double step;
    volatile size_t rows_read;
    volatile int cancelled; /* set by another thread */
} Rows;

static int are_signals(Instance *c, const fmi2ValueReference *references, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!find_signal(c, references[i], 0)) return 0;
    return 1;
}

static int write_row(Instance *c, const Rows *rows, size_t row) {
    for (size_t i = 0; i < rows->n_inputs; i++) {
        const Signal *signal = MODEL->signals + rows->input_references[i];
        double value = rows->inputs[row * rows->input_stride + i];
        if (signal->type != 'R' && isfinite(value))
            value = signal->type == 'B' ? fabs(value) >= 0.5 : nearbyint(value);
        if (!write_signal(c, signal, value)) return 0;
    }
    return 1;
}

static int read_row(Instance *c, Rows *rows, size_t row) {
    double *values = rows->outputs + row * rows->output_stride;
    int within = 1;
    for (size_t i = 0; i < rows->n_outputs; i++) {
        if (!read_signal(c, MODEL->signals + rows->output_references[i], values + i)) return 0;
        within &= fabs(values[i]) < rows->limits[i];
    }
    rows->rows_read = row + 1;
    return within;
}

static fmi2Status step_rows(Instance *c, Rows *rows, size_t index, size_t row, size_t n) {
    for (size_t j = 0;; j++) {
        if ((j < n || n == 0) && !write_row(c, rows, row + j)) return fmi2Error;
        if (!read_row(c, rows, row + j)) return fmi2Error;
        if (j == n) return fmi2OK;
        const double now = (index + j) * rows->step, then = (index + j + 1) * rows->step;
        const fmi2Status status = fmi2DoStep(c, now, then - now, fmi2True);
        if (status != fmi2OK) return status;
    }
}

/* Takes n steps from the time index * step. Before each it sets a row's inputs and reads its
 * outputs, from `row` on, and after the last it reads one more row. With n = 0 it sets and reads
 * `row`. */
FMI2_Export fmi2Status fmi2FullName(cosimAdvance)(fmi2Component component, Rows *rows, size_t index,
                                                  size_t row, size_t n) {
    Instance *c = component;
    if (!c || !are_signals(c, rows->input_references, rows->n_inputs) ||
        !are_signals(c, rows->output_references, rows->n_outputs))
        return fmi2Error;
    c->cancelled = &rows->cancelled;
    const fmi2Status status = step_rows(c, rows, index, row, n);
    c->cancelled = NULL;
    return status;
}
