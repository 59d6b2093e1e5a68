/* Carries the model across one communication step: step sizes, and where the events are. */
#include "runtime.h"

/* These three bound the work, so that no run hangs or crawls. */
#define WORK_PER_STEP 1000
#define WORK_PER_SECOND 1e7
#define MAX_DEBT 2e6
#define MAX_BRACKETS 100
#define GRAZING_SAMPLES 12
#define CUBIC_DOUBT 0.01 /* a share of the curvature */

/* Radau's stages share one Jacobian, which fails across a sharp corner that has no event. A short
 * implicit Euler step, with a full Newton iteration, gets past it. */
static double try_euler_step(Instance *c, double h) {
    const int n = MODEL->dynamics.size;
    const size_t terms = (MODEL->unknowns - MODEL->sources) * sizeof(double);
    double *from = c->w[0], change = 0;
    memcpy(from, c->z, n * sizeof(double));
    memcpy(c->stage_s[0], c->s, terms);
    memcpy(c->s, c->stage_s[2], terms);
    c->euler.rate = 1 / h;
    c->euler.from = from;
    const int solved = solve_equations(c, &c->euler);
    for (int i = 0; i < n; i++) {
        c->stage_z[1][i] = c->stage_z[2][i] = c->z[i];
        if (i < MODEL->n_states) change = larger(fabs(c->z[i] - from[i]) / c->peak[i], change);
        c->stage_z[0][i] = c->z[i] = from[i];
    }
    memcpy(c->stage_s[1], c->s, terms);
    memcpy(c->s, c->stage_s[0], terms);
    return solved ? change / (10 * c->progress.tolerance) : INFINITY;
}

/* Fills the stages for a step of h. Returns its error: at most 1 if good, infinite if unsolved. */
static double try_step(Instance *c, double h) {
    c->progress.debt++;
    if (c->exact) return try_exact_step(c, h);
    const double error = try_radau_step(c, h);
    if (isfinite(error) || MODEL->dynamics.linear || h > 1e-3 * c->span) return error;
    return try_euler_step(c, h);
}

static void read_stage(Instance *c, int k) {
    MODEL->indicators(c->v, c->stage_s[k], c->stage_z[k], c->stage_g[k]);
}

static int any_crossed(const Instance *c, const double *g) {
    for (int i = 0; i < MODEL->n_watched; i++)
        if (has_crossed(c, i, g[i])) return 1;
    return 0;
}

/* The cubic through an indicator's values at the start and at the stages, by rising powers. */
static void fit_indicator(const Instance *c, int i, double *cubic) {
    const double *node = c->node;
    const double a = (c->stage_g[0][i] - c->g[i]) / node[0];
    const double b = (c->stage_g[1][i] - c->stage_g[0][i]) / (node[1] - node[0]);
    const double d = (c->stage_g[2][i] - c->stage_g[1][i]) / (1 - node[1]);
    const double ab = (b - a) / node[1], abd = (d - b) / (1 - node[0]) - ab;
    cubic[0] = c->g[i];
    cubic[1] = a - node[0] * (ab - node[1] * abd);
    cubic[2] = ab - (node[0] + node[1]) * abd;
    cubic[3] = abd;
}

static double margin_at(const Instance *c, int i, const double *cubic, double at) {
    return margin(c, i, cubic[0] + at * (cubic[1] + at * (cubic[2] + at * cubic[3])));
}

/* Whether an indicator turns round closer to zero than its cubic can be trusted. */
static int may_graze(const Instance *c, int i, const double *cubic) {
    const double gap = 1.0 / GRAZING_SAMPLES;
    double before = margin_at(c, i, cubic, -gap), here = margin(c, i, c->g[i]);
    if (c->reach[i] < 1000 * c->slack[i]) return 0; /* it has just crossed */
    for (int k = 1; k <= GRAZING_SAMPLES + 1; k++) {
        const double after = margin_at(c, i, cubic, k * gap);
        const double doubt = CUBIC_DOUBT * (before - 2 * here + after) / (gap * gap);
        if (here <= before && here <= after && fabs(here) < doubt) return 1;
        before = here;
        here = after;
    }
    return 0;
}

/* The part of the step at which an indicator seems to cross and come back; 1 if none does, and 0
 * if the step is too long to tell. */
static double first_excursion(Instance *c) {
    double first = 1, cubic[4];
    for (int i = 0; i < MODEL->n_watched; i++) {
        double least = margin(c, i, c->g[i]), travel = 0;
        for (int k = 0; k < 3; k++) {
            least = smaller(margin(c, i, c->stage_g[k][i]), least);
            travel = larger(fabs(c->stage_g[k][i] - c->g[i]), travel);
        }
        if (least > travel || travel == 0 || has_crossed(c, i, c->stage_g[2][i])) continue;
        fit_indicator(c, i, cubic);
        if (fabs(cubic[1]) > 3 * fabs(cubic[2]) + 4 * fabs(cubic[3]))
            continue; /* it does not turn */
        if (least > 0 && may_graze(c, i, cubic)) return 0;
        for (int k = 0; k < 2; k++)
            if (has_crossed(c, i, c->stage_g[k][i])) first = smaller(c->node[k], first);
        for (double at = 1.0 / GRAZING_SAMPLES; at < first - 1e-6; at += 1.0 / GRAZING_SAMPLES)
            if (margin_at(c, i, cubic, at) < -2 * c->slack[i]) first = at;
    }
    return first;
}

/* The part of the bracket at which a straight line puts the first crossing; 1 if it is found. */
static double secant(const Instance *c, double low_weight, double high_weight) {
    double first = 1;
    for (int i = 0; i < MODEL->n_watched; i++) {
        if (!has_crossed(c, i, c->high[i])) continue;
        const double value = c->v[MODEL->discrete + i];
        const int upwards = MODEL->switches[i].kind >= FLOOR ? c->high[i] > value : !value;
        const double level = MODEL->switches[i].kind >= FLOOR ? value + upwards : 0;
        const double target = level + (upwards ? 2 : -2) * c->slack[i];
        const double before = fabs(c->low[i] - target), after = fabs(c->high[i] - target);
        if (c->high[i] == level) first = smaller(0.5, first); /* it rests there: since when? */
        else if (after > c->slack[i])
            first =
                smaller(low_weight * before / (low_weight * before + high_weight * after), first);
    }
    return first;
}

/* Fills the last stage at least. An exact step goes on from the states `anchor`, at `low`. */
static double try_end(Instance *c, double low, double h) {
    return c->exact ? try_exact_end(c, low ? c->anchor : c->z, low, h) : try_step(c, h);
}

/* Shortens a step at whose end a switch has crossed until it ends on the crossing (by the
 * Illinois method, with real steps, since stiff indicators cannot be interpolated). */
static double locate_event(Instance *c, double *h, double error) {
    const size_t bytes = MODEL->n_watched * sizeof(double);
    double low = 0, high = *h, low_weight = 1, high_weight = 1;
    int side = 0;
    memcpy(c->low, c->g, bytes);
    memcpy(c->high, c->stage_g[2], bytes);
    for (int i = 0; i < MAX_BRACKETS && high - low > instant(c->s[0]); i++) {
        double part = secant(c, low_weight, high_weight);
        if (part >= 1) break;
        if (i % 4 == 3 && i > 4) part = 0.5;
        const double gap = 0.25 * instant(c->s[0]);
        *h = smaller(larger(low + part * (high - low), low + gap), high - gap);
        if (!isfinite(error = try_end(c, low, *h))) return error;
        read_stage(c, 2);
        const int crossed = any_crossed(c, c->stage_g[2]);
        memcpy(crossed ? c->high : c->low, c->stage_g[2], bytes);
        if (!crossed) memcpy(c->anchor, c->stage_z[2], MODEL->n_states * sizeof(double));
        *(crossed ? &high : &low) = *h;
        low_weight = crossed && side > 0 ? low_weight / 2 : 1;
        high_weight = !crossed && side < 0 ? high_weight / 2 : 1;
        side = crossed ? 1 : -1;
    }
    if (*h != high) {
        error = try_end(c, low, *h = high);
        read_stage(c, 2);
    }
    return error;
}

/* Tries a step, and shortens it so that it passes over no switch. Returns its error. */
static double try_watched_step(Instance *c, double *h) {
    double error = c->exact ? try_gliding(c, *h) : INFINITY;
    if (error <= 1) return error;
    error = try_step(c, *h);
    if (error > 1 || !MODEL->n_watched) return error;
    for (int k = 0; k < 3; k++) read_stage(c, k);
    const double part = first_excursion(c);
    if (part == 0 && *h > 1000 * instant(c->s[0])) return 2;
    if (part < 1 && *h * part > instant(c->s[0])) {
        if ((error = try_step(c, *h *= part)) > 1) return error;
        for (int k = 0; k < 3; k++) read_stage(c, k);
        if (first_excursion(c) == 0 && *h > 1000 * instant(c->s[0])) return 2;
    }
    for (int i = 0; i < MODEL->n_watched; i++)
        for (int k = 0; k < 3; k++)
            c->reach[i] = larger(margin(c, i, c->stage_g[k][i]), c->reach[i]);
    return any_crossed(c, c->stage_g[2]) ? locate_event(c, h, error) : error;
}

static void accept_step(Instance *c, double h) {
    keep_past(c, h);
    keep_stages(c, h);
    memcpy(c->s, c->stage_s[2], (MODEL->unknowns - MODEL->sources) * sizeof(double));
    for (int i = 0; i < MODEL->dynamics.size; i++) {
        c->z[i] = c->stage_z[2][i];
        c->peak[i] = larger(fabs(c->z[i]), c->peak[i]);
    }
    for (int i = 0; i < MODEL->n_watched; i++) c->g[i] = c->stage_g[2][i];
    c->progress.balanced = c->exact;
}

/* Steps are halves, quarters and so on of the span, so that their factors can be used again. */
static double choose_step(const Instance *c, double span, double left) {
    double longest = c->progress.step, h = span;
    if (longest * c->s[1] > MAX_TURN) longest = MAX_TURN / c->s[1];
    if (left <= longest * 1.001) return left;
    while (h > longest * 1.001) h /= 2;
    return h;
}

static int fail_to_step(Instance *c, double error) {
    if (c->singular) return fail_to_determine(c);
    if (isfinite(error))
        return fail(c, "'%s' changes too fast to follow; the model may be diverging", c->culprit);
    return fail(c,
                "'%s' has no solution any more. The model diverges, divides by zero, leaves the "
                "domain of a function, or asks more of a source than it can give",
                c->culprit);
}

static int advance(Instance *c, double span) {
    Progress *progress = &c->progress;
    const double start = c->s[0], near = instant(start + span) / 2;
    progress->debt =
        larger(progress->debt, 0) - smaller(WORK_PER_STEP + WORK_PER_SECOND * span, 1e8);
    follow_span(c, c->span = span);
    int event = 0;
    double done = 0; /* kept apart from the time, whose rounding would blur the step sizes */
    while (done < span && !progress->ended) {
        if (c->cancelled && *c->cancelled) return fail(c, "the run was cancelled");
        if (++progress->debt > MAX_DEBT)
            return fail(c,
                        "the run has slowed to steps of %.2g s, because of '%s' or of events. "
                        "The model chatters, as with sign() of a value that stays at zero, or it "
                        "is far faster than the master's step",
                        progress->step, c->culprit);
        const double until_event = progress->next_event - start;
        const double goal = until_event < span - near ? until_event : span, left = goal - done;
        const int after_event = event;
        event = 0;
        if (left > near || (done == 0 && goal == span)) {
            if (MODEL->n_delays) progress->step = smaller(longest_delayed_step(c), progress->step);
            double h = choose_step(c, span, c->left = left);
            if (!find_mode(c)) return fail(c, "out of memory");
            c->exact = prepare_exact_step(c, &h);
            /* Fast transients of an event, too small to show in the states, need steps to die. */
            if (after_event && !c->exact && span - done > 100 * near) {
                progress->step = smaller((span - done) / 3, progress->step);
                h = choose_step(c, span, left);
            }
            double error = try_watched_step(c, &h);
            if (MODEL->n_delays && error <= 1) error = larger(history_error(c, h), error);
            if (error > 1) {
                if (h < 1e-3 * near || c->diverged) return fail_to_step(c, error);
                progress->step = h * (error < 16 ? 0.5 : error < 1e4 ? 0.25 : 0.125);
                continue;
            }
            /* The estimate grows with the fourth power of the step. */
            progress->step = larger(h * (error < 2e-3 ? 4 : error < 0.03 ? 2 : 1), progress->step);
            if (MODEL->n_delays && (event = record_step(c, h)) < 0) return fail(c, "out of memory");
            accept_step(c, h);
            done = h == left ? goal : done + h;
            event |= any_crossed(c, c->g);
        } else {
            done = goal;
        }
        c->s[0] = start + done;
        if ((event |= done >= until_event - near)) {
            if (!handle_event(c)) return 0;
        } else if (MODEL->checks_vary && !run_checks(c, ALWAYS)) {
            return 0;
        }
    }
    return 1;
}
