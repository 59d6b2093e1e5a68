/* Everything that happens at one instant: initialisation, events, new inputs and assertions. */
#include "runtime.h"

#define FREE_ROUNDS 6
#define MAX_SLACK 1e-5
#define HOMOTOPY_STEPS 10
#define MAX_EVENT_ROUNDS 200
#define MAX_IDLE_FLIPS 500

static void call(Instance *c, Function *function, double *out) { function(c->v, c->s, c->z, out); }

static int differ(double a, double b) {
    return a != b && !(fabs(a - b) <= 1e-11 * fabs(a)) && !(isnan(a) && isnan(b));
}

static double value_for(const Instance *c, int i, double g) {
    switch (MODEL->switches[i].kind) {
    case ABOVE:
    case KINK: return g > 0;
    case AT_LEAST: return g >= 0;
    case TICK: /* a sample that is due at the start comes just after initialisation */
        if (c->v[MODEL->initial]) return ceil(g - 1e-9) - 1;
    }
    return floor(g);
}

/* How far the indicator g is inside the range in which switch i keeps its value. */
static inline double margin(const Instance *c, int i, double g) {
    const double value = c->v[MODEL->discrete + i];
    if (MODEL->switches[i].kind >= FLOOR) return smaller(g - value, value + 1 - g);
    return value ? g : -g;
}

static inline int has_crossed(const Instance *c, int i, double g) {
    const double inside = margin(c, i, g);
    if (inside > 0 || isnan(inside)) return 0;
    if (i < MODEL->n_watched && (inside < 0 || MODEL->switches[i].kind == KINK))
        return inside < -c->slack[i];
    return value_for(c, i, g) != c->v[MODEL->discrete + i];
}

/* Indicators that run with time are read an instant ahead, to get the values after their event. */
static void read_indicators(Instance *c) {
    const double now = c->s[0], ahead = c->v[MODEL->initial] ? 0 : instant(now);
    call(c, MODEL->indicators, c->g);
    c->progress.next_event = INFINITY;
    if (MODEL->n_watched == MODEL->n_switches) return;
    call(c, MODEL->clocks, c->scratch);
    for (int i = MODEL->n_watched; i < MODEL->n_switches; i++) {
        const double *clock = c->scratch + 2 * (i - MODEL->n_watched);
        const double g = c->g[i] = clock[0], slope = clock[1];
        if (slope == 0) continue;
        c->g[i] += slope * ahead;
        const double level = MODEL->switches[i].kind >= FLOOR ? floor(c->g[i]) + (slope > 0) : 0;
        const double wait = (level - g) / slope;
        if (wait > 0 && (level - c->g[i]) / slope >= 0)
            c->progress.next_event = smaller(now + larger(wait, ahead), c->progress.next_event);
    }
}

static int wants_to_flip(Instance *c, int i, int round) {
    const double g = c->g[i], miss = -margin(c, i, g);
    if (isnan(g) || value_for(c, i, g) == c->v[MODEL->discrete + i]) return 0;
    if (c->v[MODEL->initial] && (round == 0 || MODEL->switches[i].kind == TICK)) return 1;
    if (!has_crossed(c, i, g)) return 0;
    if (c->flips[i] >= 3 && i < MODEL->n_watched && miss > 0 && miss < MAX_SLACK) {
        c->slack[i] = 2 * miss; /* its two positions disagree by no more than rounding */
        return 0;
    }
    return 1;
}

static void flip(Instance *c, int i) {
    c->v[MODEL->discrete + i] = value_for(c, i, c->g[i]);
    if (c->flips[i]++ == 0) c->slack[i] = SLACK;
}

/* Flipping all at once is quickest, but may cycle. So later only the least tried one flips, which
 * frees limiters; and at last only the first, which always ends on diodes (Murty's rule).
 * Returns a switch that flipped, or -1. */
static int flip_switches(Instance *c, int round) {
    const int all = round < FREE_ROUNDS, in_turn = round < 30 + 5 * MODEL->n_switches;
    int chosen = -1;
    for (int i = 0; i < MODEL->n_switches; i++) {
        if (!wants_to_flip(c, i, round)) continue;
        if (all) flip(c, i);
        if (chosen < 0 || (in_turn && c->flips[i] < c->flips[chosen])) chosen = i;
    }
    if (!all && chosen >= 0) flip(c, chosen);
    /* With positive feedback, the consistent position may be one that no switch asks for. */
    const unsigned dice = (unsigned)round * round * 2654435761u >> 12;
    if (chosen >= 0 && MODEL->n_watched && round > 60 + 20 * MODEL->n_switches && dice % 3 == 0) {
        const int i = dice / 3 % MODEL->n_watched;
        if (MODEL->switches[i].kind < FLOOR) c->v[MODEL->discrete + i] = !c->v[MODEL->discrete + i];
    }
    return chosen;
}

static int assign_from(Instance *c, Function *function, int offset) {
    const int first = MODEL->n_switches, count = MODEL->pre - MODEL->discrete - first;
    double *values = c->v + offset + first;
    int changed = 0;
    call(c, function, c->scratch);
    for (int i = 0; i < count; i++) changed |= differ(c->scratch[i], values[i]);
    if (changed) memcpy(values, c->scratch, count * sizeof(double));
    return changed;
}

static int assign_discrete(Instance *c) {
    int changed = 0;
    for (int pass = 0; pass <= MODEL->pre - MODEL->discrete; pass++) {
        int again = 0;
        if (c->v[MODEL->initial]) {
            call(c, MODEL->remember, c->v + MODEL->memory);
            again = assign_from(c, MODEL->start_pre, MODEL->pre);
        }
        if (!(assign_from(c, MODEL->assign, MODEL->discrete) || again)) break;
        notice_changes(c);
        changed = 1;
    }
    return changed;
}

static int fail_to_determine(Instance *c) {
    return fail(c,
                "the equations do not determine '%s'. Look for a parameter that is zero. Diodes "
                "and switches need some resistance when on, and some leakage when off",
                c->culprit);
}

static int fail_to_solve(Instance *c) {
    if (c->singular) return fail_to_determine(c);
    return fail(c,
                "no solution for '%s' was found. Look for a division by zero, a source that "
                "cannot supply its load, or a poor start value",
                c->culprit);
}

static int balance(Instance *c, Solver *solver) {
    if (solver == &c->start) { /* its equations use any discrete value, and find free parameters */
        const int solved = solve_equations(c, solver);
        renew_sources(c);
        return solved;
    }
    return c->progress.balanced || (c->progress.balanced = solve_equations(c, solver));
}

/* Solves the equations, the switches and the discrete variables together, with pre() held. */
static int settle(Instance *c, Solver *solver) {
    int last = -1;
    memset(c->flips, 0, MODEL->n_switches * sizeof(int));
    for (int round = 0; round < 300 + 50 * MODEL->n_switches; round++) {
        notice_changes(c);
        const int solved = balance(c, solver);
        read_indicators(c);
        const int flipped = flip_switches(c, round);
        if (flipped >= 0) {
            last = flipped;
            notice_changes(c);
        }
        if (!assign_discrete(c) && flipped < 0) return solved || fail_to_solve(c);
    }
    if (last < 0) return fail(c, "the discrete variables keep changing each other");
    return fail(c, "the switches find no consistent position; the last to flip was %s",
                MODEL->switches[last].place);
}

static void write_message(const Check *check, const double *values, char *text, size_t room) {
    size_t length = 0;
    for (const char *at = check->message; *at && length + 32 < room; at++) {
        if (*at == '\1') length += snprintf(text + length, 32, "%g", *values++);
        else text[length++] = *at;
    }
    text[length] = 0;
}

static int run_checks(Instance *c, int moment) {
    if (MODEL->n_checks) call(c, MODEL->check_values, c->scratch);
    for (int i = 0; i < MODEL->n_checks; i++) {
        const Check *check = MODEL->checks + i;
        if (check->moment != moment || c->scratch[check->first] != 0 || c->warned[i]) continue;
        char text[1024];
        write_message(check, c->scratch + check->first + 1, text, sizeof text);
        if (!check->warning && !check->ends) return fail(c, "%s", text);
        c->progress.ended |= check->ends;
        report(c, check->ends ? fmi2OK : fmi2Warning, "At t = %.9g s: %s", c->s[0], text);
        c->warned[i] = 1;
    }
    return 1;
}

static int reinitialise(Instance *c) {
    int changed = 0;
    call(c, MODEL->reinit, c->scratch);
    for (int i = 0; i < MODEL->n_reinits; i++) {
        changed |= c->v[MODEL->reinit_slot[i]] != c->scratch[i];
        c->v[MODEL->reinit_slot[i]] = c->scratch[i];
    }
    if (changed) forget_course(c);
    return changed;
}

/* Makes the present discrete values the previous ones. Returns whether they differed. */
static int pass_on(Instance *c) {
    int changed = 0;
    for (int i = 0; i < MODEL->pre - MODEL->discrete; i++) {
        changed |= differ(c->v[MODEL->discrete + i], c->v[MODEL->pre + i]);
        c->v[MODEL->pre + i] = c->v[MODEL->discrete + i];
    }
    call(c, MODEL->remember, c->v + MODEL->memory);
    return changed;
}

/* A switch chatters if, time after time, it flips back before its indicator has left zero. */
static int count_idle_flips(Instance *c) {
    for (int i = 0; i < MODEL->n_watched; i++) {
        if (c->v[MODEL->discrete + i] == c->v[MODEL->pre + i]) continue;
        c->idle[i] = c->reach[i] < 1000 * SLACK ? c->idle[i] + 1 : 0;
        c->reach[i] = margin(c, i, c->g[i]);
        if (MODEL->switches[i].kind == KINK && c->idle[i] > 2) /* it follows rounding noise */
            c->slack[i] = smaller(c->idle[i] * c->idle[i] * 100 * SLACK, MAX_SLACK);
        else if (c->idle[i] > MAX_IDLE_FLIPS)
            return fail(c,
                        "%s chatters: it switches back as soon as it has switched. "
                        "Give it hysteresis, or make it smooth",
                        MODEL->switches[i].place);
    }
    return 1;
}

static int handle_event(Instance *c) {
    c->progress.n_past = 0;
    call(c, MODEL->remember, c->v + MODEL->memory);
    for (int round = 0; round < MAX_EVENT_ROUNDS; round++) {
        if (!settle(c, &c->algebra) || !run_checks(c, IN_EVENT) || !count_idle_flips(c)) return 0;
        const int moved = reinitialise(c);
        if (!pass_on(c) && !moved) return run_checks(c, ALWAYS);
    }
    return fail(c, "an event does not end: its when-clauses keep triggering each other");
}

static void take_start_values(Instance *c) {
    const int n_discrete = MODEL->pre - MODEL->discrete, first = MODEL->n_switches;
    memset(c->v + MODEL->discrete, 0, n_discrete * sizeof(double));
    for (int pass = 0; pass < 2; pass++) { /* start values may refer to free parameters' own */
        renew_sources(c);
        call(c, MODEL->guess, c->scratch);
        memcpy(c->v + MODEL->discrete + first, c->scratch, (n_discrete - first) * sizeof(double));
    }
    memcpy(c->z, c->scratch + n_discrete - first, MODEL->dynamics.size * sizeof(double));
    memcpy(c->v + MODEL->pre, c->v + MODEL->discrete, n_discrete * sizeof(double));
    renew_sources(c);
    for (int i = 0; i < MODEL->n_switches; i++) c->slack[i] = SLACK;
    for (int i = 0; i < MODEL->n_held; i++) c->seen[i] = NAN;
    c->progress.balanced = 0;
    forget_modes(c);
}

/* From the simplified forms in homotopy() to the actual ones; a solution is the next one's guess.
 */
static int follow_homotopy(Instance *c) {
    int solved = c->trying = 1;
    take_start_values(c);
    for (int k = HOMOTOPY_STEPS; k >= 0 && solved; k--) {
        c->v[MODEL->homotopy] = (double)k / HOMOTOPY_STEPS;
        c->progress.balanced = 0;
        solved = settle(c, &c->start);
    }
    c->trying = 0;
    return solved;
}

static int initialise(Instance *c) {
    c->v[MODEL->initial] = 1;
    call(c, MODEL->constants, c->v);
    if (!run_checks(c, OF_PARAMETERS)) return 0;
    if (!(MODEL->homotopy && follow_homotopy(c))) {
        take_start_values(c);
        if (!settle(c, MODEL->start.size ? &c->start : &c->algebra)) return 0;
    }

    for (int i = 0; i < MODEL->dynamics.size; i++) {
        if (!isfinite(c->z[i]))
            return fail(c, "'%s' starts at %g", MODEL->dynamics.name[i], c->z[i]);
        c->peak[i] = larger(fabs(c->z[i]), MODEL->nominal[i] * (i < MODEL->n_states ? 1e-4 : 1));
    }
    c->progress.stale = 0;
    return 1;
}

static int start_running(Instance *c) {
    if (c->progress.stale && !initialise(c)) return 0;
    if (!run_checks(c, OF_START) || !run_checks(c, IN_EVENT)) return 0;
    reinitialise(c);
    pass_on(c);
    c->v[MODEL->initial] = c->progress.balanced = 0;
    return handle_event(c);
}

/* Inputs that are set, read and set again must leave no trace, so each try starts afresh. */
static int apply_inputs(Instance *c) {
    double *changing = c->v + MODEL->initial;
    const size_t bytes = c->changing_size * sizeof(double);
    c->progress.stale = 0;
    if (c->progress.tentative) {
        memcpy(changing, c->committed, bytes);
        forget_derived(c);
        forget_course(c);
    } else {
        memcpy(c->committed, changing, bytes);
    }
    c->progress.tentative = 1;

    notice_changes(c);
    int event = !balance(c, &c->algebra) || MODEL->discrete_inputs;
    if (MODEL->n_switches) read_indicators(c);
    for (int i = 0; i < MODEL->n_switches && !event; i++) event = has_crossed(c, i, c->g[i]);
    if (event) return handle_event(c);
    return !MODEL->checks_vary || run_checks(c, ALWAYS);
}
