/* Exact steps of a linear model, by its mode's transition matrices.
 *
 * Their length is free of any error in the states. It is limited only so that the stages show how
 * the switches' indicators run between them.
 */
#include "runtime.h"

#define RESOLUTION 100 /* of the stages' cubic, against the tolerance */
#define REPEATS 16     /* of a new communication step, before the strides are made to fit it */
#define DIVERGED 1e300
#define CREDIT_PER_STEP 0.25

/* The strides follow the master's step, so that a whole step is one of them. */
static void follow_span(Instance *c, double span) {
    Progress *progress = &c->progress;
    const double rounding = ROUNDINGS * DBL_EPSILON * (fabs(c->s[0]) + span);
    if (fabs(span - progress->unit) <= rounding) return;
    progress->repeats = fabs(span - progress->last_span) <= rounding ? progress->repeats + 1 : 0;
    progress->last_span = span;
    if (span < 2 * progress->unit && progress->repeats < REPEATS) return;
    progress->unit = span;
    progress->repeats = 0;
    if (suits_transitions()) forget_modes(c);
}

/* Whether the next step can be exact. It may be shortened for that. Where modes never come back,
 * the credit runs out, and making their transitions takes only a share of the time. */
static int prepare_exact_step(Instance *c, double *h) {
    if (!c->suits_transitions) return 0;
    Mode *mode = c->mode;
    if (!mode->transition) {
        if ((c->credit += CREDIT_PER_STEP) < cost_of_transition()) return 0;
        if (!mode->algebra.valid && !refactorise(c, &c->algebra)) return 0;
        c->credit -= cost_of_transition();
        if (!(mode->transition = make_transition(c))) return 0;
    }
    if (!mode->transition->levels || !cover_step(c, h)) return 0;
    if (mode->transition->offsets_version != c->offsets_version)
        update_offsets(c, mode->transition);
    c->credit += CREDIT_PER_STEP;
    return 1;
}

/* The orders of w that matter over a stride: each is smaller by its share of the window. */
static int orders_for(const Instance *c, double length) {
    const double share = length / (c->window->end - c->window->start);
    return share > 3e-3 ? ORDERS : share > 3e-4 ? 5 : share > 2e-5 ? 4 : share > 1e-7 ? 3 : 2;
}

/* Makes the states x, at a time after the present, the start of the next strides. */
static void start_from(Instance *c, const double *x, double later) {
    const int n = MODEL->n_states;
    const double *offsets = c->mode->transition->offsets;
    for (int i = 0; i < n; i++) {
        c->extended[i] = offsets[i];
        c->extended[n + i] = x[i];
    }
    expand_drives(c, later);
}

static void stride(Instance *c, int level, int orders, double *x) {
    const int n = MODEL->n_states;
    multiply(c->mode->transition->strides + (size_t)level * stride_size(), n, stride_width(),
             2 * n + orders * MODEL->n_drives, c->extended, c->extended + n, x);
}

/* Gives x, a distance on from the start of the strides, which it spoils. What is shorter than the
 * last stride is crossed in a straight line. */
static void travel(Instance *c, double distance, double *x) {
    const Transition *t = c->mode->transition;
    const int n = MODEL->n_states;
    const double rounding = 4 * DBL_EPSILON * (fabs(c->s[0]) + c->span);
    double length = c->progress.unit;
    for (int level = 0; level < t->levels; level++, length /= 2) {
        while (distance >= length - rounding && length > rounding) {
            const int orders = orders_for(c, length);
            stride(c, level, orders, x);
            if ((distance -= length) <= rounding) return;
            for (int i = 0; i < n; i++) c->extended[n + i] = x[i];
            shift_drives(c, orders, length);
        }
    }
    shift_drives(c, 2, distance / 2);
    multiply(t->rates, n, stride_width(), 2 * n + MODEL->n_drives, c->extended, c->zeros, x);
    for (int i = 0; i < n; i++) x[i] = c->extended[n + i] + distance * x[i];
}

/* Gives a stage whose states are known its time terms and its algebraic unknowns. */
static void complete_stage(Instance *c, int k, double later) {
    const Transition *t = c->mode->transition;
    const int n = MODEL->n_states;
    double *z = c->stage_z[k], *known = c->work[0];
    sources_at(c, later, c->stage_s[k]);
    for (int i = 0; i < n; i++)
        known[i] = z[i] = fabs(z[i]) < 1e-200 ? 0 : z[i]; /* no subnormals */
    for (int i = 0; i < MODEL->n_drives; i++) known[n + i] = c->stage_s[k][FIRST_TERM + i];
    multiply(t->outputs, count_algebraics(), output_width(), output_width(), known, t->offsets + n,
             z + n);
}

/* Returns 0, or infinity if the model has diverged. */
static double finish_step(Instance *c, double from, double h) {
    double *z = c->stage_z[2];
    travel(c, h - from, z);
    complete_stage(c, 2, h);
    for (int i = 0; i < MODEL->dynamics.size; i++)
        if (!(fabs(z[i]) < DIVERGED)) {
            c->culprit = MODEL->dynamics.name[i];
            c->diverged = fabs(c->z[i]) > 1e-10 * DIVERGED;
            return INFINITY;
        }
    return 0;
}

/* Compares the states' slopes at the end with those of the cubic through the start and two more
 * points, at a and b steps. Samples alone could fall in step with a ringing, and miss it. */
static inline double unresolved(Instance *c, double h, double *const *points, double a, double b) {
    const double weights[3] = {-(1 - a) * (1 - b) / (a * b), (1 - b) / (a * (b - a) * (1 - a)),
                               -(1 - a) / (b * (b - a) * (1 - b))};
    double *slope = c->f[0], worst = 0;
    MODEL->dynamics.residual(c->v, c->stage_s[2], c->stage_z[2], slope);
    for (int i = 0; i < MODEL->n_states; i++) {
        const double end = c->stage_z[2][i], size = larger(c->peak[i], fabs(end));
        const double cubic = mix(weights, c->z[i] - end, points[0][i] - end, points[1][i] - end);
        const double miss = fabs(cubic - h * slope[i]);
        if (miss > worst * size) {
            worst = miss / size;
            c->culprit = MODEL->dynamics.name[i];
        }
    }
    return worst / smaller(RESOLUTION * c->progress.tolerance, 1e-3);
}

/* Fills the last stage alone, from the states x at a time after the present. */
static double try_exact_end(Instance *c, const double *x, double from, double h) {
    start_from(c, x, from);
    return finish_step(c, from, h);
}

/* Fills the stages, of which the inner ones are single strides. Returns at most 1 if they resolve
 * the motion, and infinity if it diverges. */
static double try_exact_step(Instance *c, double h) {
    if (!MODEL->n_watched && !MODEL->checks_vary) return try_exact_end(c, c->z, 0, h);
    int level = 0;
    double length = c->progress.unit;
    for (; length > 0.7 * h; length /= 2) level++;
    for (int k = 0; k < 2; k++) {
        if (level + 1 < c->mode->transition->levels) {
            if (k == 0) start_from(c, c->z, 0);
            stride(c, level + 1 - k, orders_for(c, length), c->stage_z[k]);
        } else {
            start_from(c, c->z, 0);
            travel(c, length * (k + 1) / 2, c->stage_z[k]);
            start_from(c, c->z, 0);
        }
        c->node[k] = length * (k + 1) / 2 / h;
        complete_stage(c, k, length * (k + 1) / 2);
    }
    const double error = finish_step(c, 0, h);
    if (error > 0 || h < instant(c->s[0])) return error;
    return unresolved(c, h, c->stage_z, c->node[0], c->node[1]);
}

static int is_like_past(const Instance *c, double h) {
    return fabs(h - c->progress.past_step) <= 1e-6 * h;
}

/* Most steps need no inner stages: with the last two steps, their end shows that the motion is
 * resolved, and that every indicator is further from zero than it has moved. Returns the error
 * that inner stages would have shown, or infinity if they are needed. */
static double try_gliding(Instance *c, double h) {
    if (c->progress.n_past < 2 || !is_like_past(c, h) || try_exact_end(c, c->z, 0, h) > 0)
        return INFINITY;
    const double error = unresolved(c, h, c->past_x, -2, -1);
    if (error > 1) return INFINITY;
    double *g = c->stage_g[2], *const *past = c->past_g;
    MODEL->indicators(c->v, c->stage_s[2], c->stage_z[2], g);
    for (int i = 0; i < MODEL->n_watched; i++) {
        const double inside = margin(c, i, g[i]), now = c->g[i];
        const double moved =
            fabs(g[i] - now) + fabs(now - past[1][i]) + fabs(past[1][i] - past[0][i]);
        if (!(inside > moved) && (moved != 0 || has_crossed(c, i, g[i]))) return INFINITY;
        c->reach[i] = larger(inside, c->reach[i]);
    }
    return error / 16;
}

/* To be called as a step is accepted. */
static void keep_past(Instance *c, double h) {
    Progress *progress = &c->progress;
    if (!c->exact || !MODEL->n_watched) progress->n_past = 0;
    else progress->n_past = progress->n_past && is_like_past(c, h) ? 2 : 1;
    if (!progress->n_past) return;
    progress->past_step = h;
    for (int i = 0; i < MODEL->n_states; i++) {
        c->past_x[0][i] = c->past_x[1][i];
        c->past_x[1][i] = c->z[i];
    }
    for (int i = 0; i < MODEL->n_watched; i++) {
        c->past_g[0][i] = c->past_g[1][i];
        c->past_g[1][i] = c->g[i];
    }
}
