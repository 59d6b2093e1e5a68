/* One step of the three-stage Radau IIA method: of order 5, L-stable and stiffly accurate.
 *
 * As in Hairer and Wanner, "Solving Ordinary Differential Equations II", section IV.8, the stages
 * are decoupled by T, which brings the inverse of the method's matrix to one real eigenvalue
 * (GAMMA) and one pair (ALPHA, BETA). The pair is solved as a real system of twice the size.
 */
#include "runtime.h"

#define MAX_NEWTON 12
#define NEWTON_TOLERANCE 1e-4 /* against the error estimate, which overstates the error widely */
#define NEWTON_NOISE 1e-2

static const double GAMMA = 3.6378342527444957, ALPHA = 2.6810828736277521,
                    BETA = 3.0504301992474105;
static const double T[3][3] = {{0.09443876248897537, -0.14125529502095402, -0.030029194105147337},
                               {0.25021312296533355, 0.2041293522937999, 0.38294211275726187},
                               {1, 1, 0}};
static const double T_INVERSE[3][3] = {
    {4.178718591551906, 0.32768282076106153, 0.523376445499449},
    {-4.178718591551906, -0.32768282076106153, 0.476623554500551},
    {-0.5028726349457902, 2.5719269498556057, -0.5960392048282253}};
static const double ESTIMATE[3] = {-10.048809399827414, 1.382142733160748, -1.0 / 3};

/* Whether the Jacobian at a point, left in `scratch`, is close to the one in use. With one that is
 * far too steep, Newton's corrections would be small without the equations being solved. */
static int jacobian_fits(Instance *c, const double *s, const double *z) {
    const int count = MODEL->dynamics.start[MODEL->dynamics.size];
    take_jacobian(c, &MODEL->dynamics, s, z, c->scratch);
    for (int e = 0; e < count; e++)
        if (!(fabs(c->scratch[e] - c->mode->jacobian[e]) <= 0.5 * fabs(c->mode->jacobian[e])))
            return 0;
    return 1;
}

static void update_jacobian(Instance *c, const double *s, const double *z) {
    take_jacobian(c, &MODEL->dynamics, s, z, c->mode->jacobian);
    c->mode->jacobian_known = 1;
    for (int i = 0; i < CACHED_STEP_SIZES; i++) c->mode->steps[i].h = 0;
}

static int factorise_for(Instance *c, StepFactors *factors, double h) {
    Matrix *real = &c->real, *pair = &c->pair;
    for (int j = 0; j < real->size; j++) {
        for (int e = real->start[j]; e < real->start[j + 1]; e++) {
            const int mass = real->row[e] == j && j < MODEL->n_states;
            real->value[e] = (mass ? GAMMA / h : 0) - c->mode->jacobian[real->source[e]];
        }
    }
    for (int j = 0; j < pair->size; j++) {
        for (int e = pair->start[j]; e < pair->start[j + 1]; e++) {
            const int mass = pair->row[e] == j && j / 2 < MODEL->n_states;
            pair->value[e] = pair->source[e] < 0
                                 ? (j % 2 ? -BETA : BETA) / h
                                 : (mass ? ALPHA / h : 0) - c->mode->jacobian[pair->source[e]];
        }
    }
    int column = factorise(c, real, &factors->real);
    if (column < 0 && (column = factorise(c, pair, &factors->pair)) >= 0) column /= 2;
    c->singular = column >= 0;
    if (c->singular) c->culprit = MODEL->dynamics.name[column];
    factors->h = c->singular ? 0 : h;
    return !c->singular;
}

/* Step sizes that differ by rounding share their factors. */
static int select_factors(Instance *c, double h) {
    if (fabs(c->mode->factors->h - h) <= 1e-10 * h) return 1;
    StepFactors *spare = c->mode->steps;
    for (StepFactors *entry = c->mode->steps; entry < c->mode->steps + CACHED_STEP_SIZES; entry++) {
        if (fabs(entry->h - h) <= 1e-10 * h) {
            (c->mode->factors = entry)->last_use = ++c->clock;
            return 1;
        }
        if (spare->h != 0 && (entry->h == 0 || entry->last_use < spare->last_use)) spare = entry;
    }
    (c->mode->factors = spare)->last_use = ++c->clock;
    return factorise_for(c, spare, h);
}

static int only_rounding_in_stages(Instance *c, const double *real, const double *pair) {
    estimate_rounding(c, &MODEL->dynamics, c->mode->jacobian, c->rounding);
    for (int i = 0; i < MODEL->dynamics.size; i++) {
        double rounding = c->rounding[i];
        if (i < MODEL->n_states)
            rounding += ROUNDINGS * DBL_EPSILON * c->peak[i] / c->mode->factors->h;
        if (!(fabs(real[i]) + fabs(pair[2 * i]) + fabs(pair[2 * i + 1]) <= 4 * rounding)) return 0;
    }
    return 1;
}

/* One Newton iteration on the stages. Returns the size of the correction against the tolerance, or
 * 0 if there was nothing to correct. */
static double correct_stages(Instance *c, int iteration) {
    const int first = iteration == 0 && !c->predicted;
    const int n = MODEL->dynamics.size;
    const double rate = 1 / c->mode->factors->h;
    double *const *f = c->f, *const *w = c->w;
    double *real = c->work[0], *pair = c->work[1], *d_real = c->work[2], *d_pair = c->work[3];
    double size = 0;

    for (int k = 0; k < 3; k++)
        MODEL->dynamics.residual(c->v, c->stage_s[k], first ? c->z : c->stage_z[k], f[k]);
    for (int i = 0; i < n; i++) {
        real[i] = mix(T_INVERSE[0], f[0][i], f[1][i], f[2][i]);
        pair[2 * i] = mix(T_INVERSE[1], f[0][i], f[1][i], f[2][i]);
        pair[2 * i + 1] = mix(T_INVERSE[2], f[0][i], f[1][i], f[2][i]);
        if (first) {
            w[0][i] = w[1][i] = w[2][i] = 0;
        } else if (i < MODEL->n_states) {
            real[i] -= rate * GAMMA * w[0][i];
            pair[2 * i] -= rate * (ALPHA * w[1][i] - BETA * w[2][i]);
            pair[2 * i + 1] -= rate * (BETA * w[1][i] + ALPHA * w[2][i]);
        }
    }
    if (iteration > 1 && only_rounding_in_stages(c, real, pair)) return 0;
    solve(&c->real, &c->mode->factors->real, real, d_real);
    solve(&c->pair, &c->mode->factors->pair, pair, d_pair);
    for (int i = 0; i < n; i++) {
        w[0][i] += d_real[i];
        w[1][i] += d_pair[2 * i];
        w[2][i] += d_pair[2 * i + 1];
        for (int k = 0; k < 3; k++)
            c->stage_z[k][i] = c->z[i] + mix(T[k], w[0][i], w[1][i], w[2][i]);
        const double change = fabs(d_real[i]) + fabs(d_pair[2 * i]) + fabs(d_pair[2 * i + 1]);
        const double part = change / larger(c->peak[i], fabs(c->stage_z[2][i]));
        if (!(part <= size)) {
            size = isfinite(part) ? part : INFINITY;
            c->culprit = MODEL->dynamics.name[i];
        }
    }
    return size / c->progress.tolerance;
}

/* Starts the stages on the last step's polynomial, if nothing has changed since. */
static void predict_stages(Instance *c, double h) {
    if (!(c->predicted = h <= 2.001 * c->progress.radau_step)) return;
    const double from[4] = {0, NODE[0], NODE[1], 1};
    double weights[3][3];
    for (int k = 0; k < 3; k++)
        for (int j = 0; j < 3; j++) {
            const double at = 1 + NODE[k] * h / c->progress.radau_step;
            double above = 1, below = 1;
            for (int i = 0; i < 4; i++)
                if (i != j) above *= at - from[i], below *= from[j] - from[i];
            weights[k][j] = above / below;
        }
    for (int i = 0; i < MODEL->dynamics.size; i++) {
        double change[3];
        for (int k = 0; k < 3; k++) {
            change[k] = mix(weights[k], c->behind[0][i], c->behind[1][i], c->behind[2][i]);
            c->stage_z[k][i] = c->z[i] + change[k];
        }
        for (int k = 0; k < 3; k++) c->w[k][i] = mix(T_INVERSE[k], change[0], change[1], change[2]);
    }
}

/* To be called as a step is accepted. */
static void keep_stages(Instance *c, double h) {
    c->progress.radau_step = MODEL->dynamics.linear ? 0 : h;
    for (int i = 0; i < MODEL->dynamics.size && c->progress.radau_step; i++) {
        c->behind[0][i] = c->z[i] - c->stage_z[2][i];
        c->behind[1][i] = c->stage_z[0][i] - c->stage_z[2][i];
        c->behind[2][i] = c->stage_z[1][i] - c->stage_z[2][i];
    }
}

static int iterate_stages(Instance *c, double h) {
    if (!select_factors(c, h)) return 0;
    double size = correct_stages(c, 0), before = INFINITY;
    if (MODEL->dynamics.linear) return isfinite(size);
    if (c->predicted && size <= NEWTON_TOLERANCE) return 1;
    for (int iteration = 1; iteration < MAX_NEWTON && isfinite(size); iteration++) {
        const double earlier = before;
        before = size;
        size = correct_stages(c, iteration);
        /* What is left is about the last correction times the rate at which they shrink. */
        if (size * larger(smaller(size / before, 1), 0.01) <= NEWTON_TOLERANCE) {
            c->mode->jacobian_known = iteration < 4;
            return 1;
        }
        /* Progress is judged over two iterations: an algebraic unknown that one of them disturbs is
         * put back by the next, with a correction of the same size. */
        if (size > 0.6 * before && size > 0.36 * earlier && iteration > 2)
            return size <= NEWTON_NOISE;
    }
    return 0;
}

/* Tries the Jacobian in use, then that at the start, and then, since the step may begin on a kink,
 * that at the end. A prediction may lead across a kink, so the Jacobian must fit where it ends. */
static int solve_stages(Instance *c, double h) {
    const int linear = MODEL->dynamics.linear;
    if (!c->mode->jacobian_known) update_jacobian(c, c->s, c->z);
    predict_stages(c, h);
    if (c->predicted) {
        const int solved = iterate_stages(c, h);
        if (solved && jacobian_fits(c, c->stage_s[2], c->stage_z[2])) return 1;
        c->predicted = 0;
    } else if (linear || jacobian_fits(c, c->s, c->z)) {
        if (iterate_stages(c, h)) return 1;
        if (linear) return 0;
    }
    update_jacobian(c, c->s, c->z);
    if (iterate_stages(c, h)) return 1;
    if (c->singular) return 0;
    correct_stages(c, 0);
    update_jacobian(c, c->stage_s[2], c->stage_z[2]);
    const int solved = iterate_stages(c, h) && jacobian_fits(c, c->stage_s[2], c->stage_z[2]);
    c->singular = 0;
    return solved;
}

/* The embedded estimate against the tolerance, with the stiff parts damped out of it. */
static double estimate_error(Instance *c, const double *from) {
    const int n_states = MODEL->n_states;
    const double rate = 1 / c->mode->factors->h;
    double *b = c->work[0], *error = c->work[2], *const *stage = c->stage_z;
    double size = 0;
    MODEL->dynamics.residual(c->v, c->s, from, b);
    for (int i = 0; i < n_states; i++) {
        const double z = c->z[i];
        b[i] += rate * mix(ESTIMATE, stage[0][i] - z, stage[1][i] - z, stage[2][i] - z);
    }
    solve(&c->real, &c->mode->factors->real, b, error);
    for (int i = 0; i < n_states; i++) {
        const double part = fabs(error[i]) / larger(c->peak[i], fabs(stage[2][i]));
        if (!(part <= size)) {
            size = isfinite(part) ? part : INFINITY;
            c->culprit = MODEL->dynamics.name[i];
        }
    }
    return size / c->progress.tolerance;
}

/* Fills the stages, and returns the error against the tolerance; infinite if they were not solved.
 */
static double try_radau_step(Instance *c, double h) {
    memcpy(c->node, NODE, sizeof c->node);
    for (int k = 0; k < 3; k++) {
        c->stage_s[k][0] = c->s[0] + NODE[k] * h;
        MODEL->time_terms(c->v, c->stage_s[k], c->z, c->stage_s[k]);
    }
    if (MODEL->dynamics.size == 0) return 0;
    if (!solve_stages(c, h)) return INFINITY;
    if (MODEL->n_states == 0) return 0;

    const double error = estimate_error(c, c->z);
    if (error <= 1 || !isfinite(error)) return error;
    /* A very fast transient that the step has rightly damped passes on a second look. What remains
     * of it may be much across a large resistance, so one more step must come before the outputs.
     */
    for (int i = 0; i < MODEL->dynamics.size; i++) c->work[1][i] = c->z[i] + c->work[2][i];
    return larger(estimate_error(c, c->work[1]), h < c->left ? 0 : 2);
}
