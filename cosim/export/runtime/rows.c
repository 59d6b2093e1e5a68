/* An addition to FMI: sets, reads and steps a block of rows in one call, for masters in Python.
 *
 * For each row of `inputs` it sets them, reads a row of `outputs`, and steps from the time
 * (first + row) * step to the next. One more row of outputs is read after the last step. All values
 * are doubles, whatever their FMI type.
 */
#include "runtime.h"

enum { ROWS_READ, CANCELLED }; /* the counters, which another thread or process may share */

static int are_signals(Instance *c, const fmi2ValueReference *references, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!find_signal(c, references[i], 0)) return 0;
    return 1;
}

static int write_row(Instance *c, const fmi2ValueReference *references, size_t count,
                     const double *values) {
    for (size_t i = 0; i < count; i++) {
        const Signal *signal = MODEL->signals + references[i];
        double value = values[i];
        if (signal->type != 'R' && isfinite(value))
            value = signal->type == 'B' ? fabs(value) >= 0.5 : nearbyint(value);
        if (!write_signal(c, signal, value)) return 0;
    }
    return 1;
}

FMI2_Export fmi2Status fmi2FullName(cosimStepRows)(
    fmi2Component component, int64_t first, double step, size_t n_rows,
    const fmi2ValueReference input_references[], size_t n_inputs, const double *inputs,
    const fmi2ValueReference output_references[], size_t n_outputs, double *outputs,
    volatile int64_t *counters) {
    Instance *c = component;
    if (!c || !are_signals(c, input_references, n_inputs) ||
        !are_signals(c, output_references, n_outputs))
        return fmi2Error;
    for (size_t row = 0;; row++, inputs += n_inputs) {
        if (row < n_rows && !write_row(c, input_references, n_inputs, inputs)) return fmi2Error;
        for (size_t i = 0; i < n_outputs; i++)
            if (!read_signal(c, MODEL->signals + output_references[i], outputs++)) return fmi2Error;
        counters[ROWS_READ] = row + 1;
        if (row == n_rows || counters[CANCELLED]) return fmi2OK;
        const double index = (double)first + row, now = index * step;
        const fmi2Status status = fmi2DoStep(c, now, (index + 1) * step - now, fmi2True);
        if (status != fmi2OK) return status;
    }
}
