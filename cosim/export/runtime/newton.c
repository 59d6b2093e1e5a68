/* Damped Newton iteration for the algebraic and the initial equations, and for Euler steps. */
#include "runtime.h"

#define MAX_ITERATIONS 200
#define MAX_HALVINGS 60
#define CONVERGED 1e-11
#define NOISE 1e-7 /* a correction this small that cannot be improved is rounding */

static double *unknown(Instance *c, const Solver *solver, int i) {
    return c->v + solver->system->slot[solver->first + i];
}

static Factors *factors_of(Instance *c, const Solver *solver) {
    if (solver == &c->algebra) return &c->mode->algebra;
    return solver == &c->start ? &c->start_factors : &c->euler_factors;
}

/* A slope that is not finite, as that of sqrt(x) at 0, is left out; Newton's method can do without.
 */
static void take_jacobian(Instance *c, const System *system, const double *s, const double *z,
                          double *out) {
    system->jacobian(c->v, s, z, out);
    for (int e = 0; e < system->start[system->size]; e++)
        if (!isfinite(out[e])) out[e] = 0;
}

/* How far from zero rounding alone may leave each equation. No solver gets closer, however large
 * the corrections still are: across a blocking diode, they are magnified by its resistance. */
static void estimate_rounding(Instance *c, const System *system, const double *jacobian,
                              double *rounding) {
    memset(rounding, 0, system->size * sizeof(double));
    for (int j = 0; j < system->size; j++) {
        double size = fabs(c->v[system->slot[j]]);
        if (!c->v[MODEL->initial]) size = larger(c->peak[j], size);
        for (int e = system->start[j]; e < system->start[j + 1]; e++)
            rounding[system->row[e]] += ROUNDINGS * DBL_EPSILON * fabs(jacobian[e]) * size;
    }
}

static int refactorise(Instance *c, Solver *solver) {
    Matrix *a = &solver->matrix;
    take_jacobian(c, solver->system, c->s, c->z, c->scratch);
    for (int j = 0; j < a->size; j++)
        for (int e = a->start[j]; e < a->start[j + 1]; e++) {
            const int mass = a->row[e] == j && j < MODEL->n_states;
            a->value[e] = (mass ? solver->rate : 0) - c->scratch[a->source[e]];
        }
    const int column = factorise(c, a, factors_of(c, solver));
    c->singular = column >= 0;
    if (c->singular) c->culprit = solver->system->name[solver->first + column];
    return !c->singular;
}

static void take_residual(Instance *c, const Solver *solver) {
    if (solver == &c->start) renew_sources(c); /* of free parameters */
    solver->system->residual(c->v, c->s, c->z, c->scratch);
    for (int i = 0; solver->from && i < MODEL->n_states; i++)
        c->scratch[i] -= solver->rate * (c->z[i] - solver->from[i]);
}

static int only_rounding_is_left(Instance *c, const Solver *solver) {
    take_jacobian(c, solver->system, c->s, c->z, c->scratch);
    estimate_rounding(c, solver->system, c->scratch, c->rounding);
    for (int i = 0; solver->from && i < MODEL->n_states; i++)
        c->rounding[i] += ROUNDINGS * DBL_EPSILON * solver->rate * c->peak[i];
    take_residual(c, solver);
    for (int i = solver->first; i < solver->system->size; i++)
        if (!(fabs(c->scratch[i]) <= c->rounding[i])) return 0;
    return 1;
}

/* The Newton correction at the present point. Returns its relative size, which may be infinite. */
static double correction(Instance *c, Solver *solver, const double *base, double *delta) {
    double size = 0;
    c->progress.debt++;
    take_residual(c, solver);
    solve(&solver->matrix, factors_of(c, solver), c->scratch + solver->first, delta);
    for (int i = 0; i < solver->matrix.size; i++) {
        double relative = fabs(delta[i]) / (1 + fabs(base[i]));
        if (!isfinite(relative)) relative = INFINITY;
        if (relative > size) {
            size = relative;
            c->culprit = solver->system->name[solver->first + i];
        }
    }
    return size;
}

static void move(Instance *c, Solver *solver, const double *base, double part, const double *by) {
    for (int i = 0; i < solver->matrix.size; i++) *unknown(c, solver, i) = base[i] + part * by[i];
}

static int iterate(Instance *c, Solver *solver) {
    double *base = c->work[0], *delta = c->work[1], *next = c->work[2];
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        for (int i = 0; i < solver->matrix.size; i++) base[i] = *unknown(c, solver, i);
        if (!(solver->system->linear && factors_of(c, solver)->valid) && !refactorise(c, solver))
            return 0;
        const double size = correction(c, solver, base, delta);
        if (!isfinite(size)) return 0;
        move(c, solver, base, 1, delta);
        if (size <= CONVERGED || (solver->system->linear && (iteration || size < 10))) return 1;
        if (solver->system->linear) continue; /* a large jump is refined once */

        double part = 1, left = correction(c, solver, base, next);
        if (left <= CONVERGED) {
            move(c, solver, base, 1, delta);
            return 1;
        }
        for (int halvings = 0; !(left <= (1 - part / 4) * size); halvings++) {
            if (size <= NOISE && isfinite(left)) return 1;
            if (halvings == 0 && only_rounding_is_left(c, solver)) return 1;
            if (halvings == MAX_HALVINGS) return 0;
            move(c, solver, base, part /= 2, delta);
            left = correction(c, solver, base, next);
        }
    }
    return 0;
}

/* Solves for the solver's unknowns in v. On failure they keep the values they had. */
static int solve_equations(Instance *c, Solver *solver) {
    static const double nudges[] = {0, 1e-3, 1, -1, 100};
    const int n = solver->matrix.size, attempts = solver->system->linear ? 1 : 5;
    double *before = c->work[3];
    if (n == 0) return 1;
    if (!find_mode(c)) return 0;
    c->start_factors.valid = 0;
    for (int i = 0; i < n; i++) before[i] = *unknown(c, solver, i);
    /* Start values of zero often sit on a singular point, as in v*i = P. */
    for (int attempt = 0; attempt < attempts; attempt++) {
        for (int i = 0; i < n && attempt; i++)
            *unknown(c, solver, i) = before[i] + nudges[attempt] * (1 + (i % 7) / 8.0);
        if (iterate(c, solver)) return 1;
    }
    move(c, solver, before, 0, before);
    return 0;
}
