/* The inner loop of Model Exchange, where CVODE and the FMU call each other with no Python between.
 * march.py explains each function, and has its twin for a machine without a C compiler. */
#include <math.h>
#include <stddef.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

enum { WARNING = 1, DISCARD };                             /* of FMI */
enum { REACHED, CROSSED, STEP_EVENT, REFUSED, FAILED, BUSY }; /* CVODE's failures are negative */
enum { SET_TIME, SET_STATES, GET_DERIVATIVES, GET_INDICATORS, COMPLETE };
enum { CV_ONE_STEP = 2, STEPS_PER_CALL = 5000 };

typedef struct {
    int (*set_time)(void *, double);
    int (*set_states)(void *, double *, size_t);
    int (*get_derivatives)(void *, double *, size_t);
    int (*get_indicators)(void *, double *, size_t);
    int (*complete)(void *, int, int *, int *);
    int (*cvode)(void *, double, void *, double *, int);
    int (*set_stop)(void *, double);
    double *(*vector_data)(void *);
    double *(*matrix_data)(void *);
    void *component, *memory, *vector;
    double *states, *scales, *indicators, *settled;
    size_t nx, nz;
    double time, reached, stop, increment;
    int event, ended, culprit, status;
} March;

static int bad(March *m, int function, int status) {
    if (status > WARNING) m->culprit = function, m->status = status;
    return status > WARNING;
}

static int moved(March *m, double time, double *x) {
    return !bad(m, SET_TIME, m->set_time(m->component, time)) &&
           !(m->nx && bad(m, SET_STATES, m->set_states(m->component, x, m->nx)));
}

static int slopes(March *m, double time, double *x, double *dx) {
    if (!m->nx) return dx[0] = 0, 0;
    if (moved(m, time, x) && !bad(m, GET_DERIVATIVES, m->get_derivatives(m->component, dx, m->nx)))
        return 0;
    return m->status == DISCARD ? 1 : -1;
}

EXPORT int derivatives(double time, void *x, void *dx, March *m) {
    return slopes(m, time, m->vector_data(x), m->vector_data(dx));
}

EXPORT int jacobian(double time, void *at, void *base, void *matrix, March *m, void *scratch,
                    void *unused, void *unused_too) {
    double *x = m->vector_data(scratch), *column = m->matrix_data(matrix);
    const double *x0 = m->vector_data(at), *dx0 = m->vector_data(base);
    for (size_t k = 0; k < m->nx; k++) x[k] = x0[k];
    for (size_t k = 0; k < m->nx; k++, column += m->nx) {
        x[k] += m->increment * fmax(fabs(x[k]), m->scales[k]);
        const int outcome = slopes(m, time, x, column);
        if (outcome) return outcome;
        for (size_t i = 0; i < m->nx; i++) column[i] = (column[i] - dx0[i]) / (x[k] - x0[k]);
        x[k] = x0[k];
    }
    return 0;
}

static int sign(double z) { return (z > 0) - (z < 0); }

EXPORT int look(March *m) {
    if (!moved(m, m->reached, m->states) ||
        (m->nz && bad(m, GET_INDICATORS, m->get_indicators(m->component, m->indicators, m->nz))))
        return m->status == DISCARD ? REFUSED : FAILED;
    for (size_t k = 0; k < m->nz; k++)
        if (sign(m->indicators[k]) != sign(m->settled[k])) return CROSSED;
    return REACHED;
}

EXPORT int accept_step(March *m) {
    m->time = m->reached, m->event = m->ended = 0;
    if (bad(m, COMPLETE, m->complete(m->component, 1, &m->event, &m->ended))) return FAILED;
    return m->event || m->ended ? STEP_EVENT : REACHED;
}

EXPORT int march(March *m) {
    m->set_stop(m->memory, m->stop);
    for (int steps = 0; steps < STEPS_PER_CALL; steps++) {
        int outcome = m->cvode(m->memory, m->stop, m->vector, &m->reached, CV_ONE_STEP);
        if (outcome < 0) return m->status > DISCARD ? FAILED : outcome;
        if ((outcome = look(m)) || (outcome = accept_step(m)) || m->time >= m->stop) return outcome;
    }
    return BUSY;
}
