/* The time terms as polynomials over a window of time, which exact steps can integrate.
 *
 * A window is made so short that its polynomials are right to about eleven digits. It usually
 * lasts for many steps, which then call no sine.
 */
#include "runtime.h"

#define PRECISION 1e-6 /* against the integrator's tolerance */
#define SHORTEST 16    /* a window may be this much shorter than a step; then Radau is cheaper */
#define LONGEST 4096   /* communication steps */
#define PAUSE 16       /* steps after a window could not be made */

/* Chebyshev's points, and then one to check the polynomial through them. */
static const double POINT[ORDERS + 1] = {0,
                                         0.04951556604879043,
                                         0.18825509907063323,
                                         0.38873953302184283,
                                         0.61126046697815717,
                                         0.81174490092936677,
                                         0.95048443395120957,
                                         1,
                                         0.47};

static int count_terms(void) { return MODEL->unknowns - MODEL->sources - FIRST_TERM; }

/* The coefficients are kept for LANES terms at a time, by rising order. */
static int window_size(void) { return padded(count_terms()) * ORDERS; }

static void renew_sources(Instance *c) {
    MODEL->time_terms(c->v, c->s, c->z, c->s);
    c->window->end = -INFINITY;
}

/* Turns a term's samples into the coefficients of its polynomial, and returns the check's miss. */
static double fit_term(double *a, double length) {
    for (int order = 1; order < ORDERS; order++)
        for (int k = ORDERS - 1; k >= order; k--)
            a[k] = (a[k] - a[k - 1]) / (POINT[k] - POINT[k - order]);
    for (int order = ORDERS - 2; order > 0; order--)
        for (int k = order; k < ORDERS - 1; k++) a[k] -= POINT[order] * a[k + 1];
    double value = 0, scale = 1;
    for (int k = ORDERS - 1; k >= 0; k--) value = value * POINT[ORDERS] + a[k];
    for (int k = 0; k < ORDERS; k++, scale /= length) a[k] *= scale;
    return fabs(value - a[ORDERS]);
}

/* Returns the error against what is allowed. The time's own rounding blurs a fast source. */
static double fit_window(Instance *c, double length) {
    const int width = FIRST_TERM + count_terms();
    const double blur = 2 * ROUNDINGS * DBL_EPSILON * (1 + fabs(c->s[0]) * c->s[1]);
    double worst = 0, largest = 0;
    for (int k = 0; k <= ORDERS; k++) {
        double *s = c->samples + k * width;
        s[0] = c->s[0] + POINT[k] * length;
        MODEL->time_terms(c->v, s, c->z, s);
    }
    for (int i = 0; i < count_terms(); i++)
        largest = larger(fabs(c->samples[FIRST_TERM + i]), largest);
    for (int term = 0; term < count_terms(); term++) {
        double a[ORDERS + 1], size = larger(c->source_peak[term], DBL_MIN);
        c->source_peak[term] = larger(fabs(c->s[FIRST_TERM + term]), c->source_peak[term]);
        for (int k = 0; k <= ORDERS; k++) {
            a[k] = c->samples[k * width + FIRST_TERM + term];
            size = larger(fabs(a[k]), size);
        }
        /* A term may be nothing but rounding, as the sum of three phases is. */
        if (MODEL->smooth_sources && size < 100 * blur * largest) size = largest;
        const double miss = fit_term(a, length);
        const double slip = ROUNDINGS * DBL_EPSILON * fabs(c->s[0] * a[1]);
        const double error = miss / (size * (PRECISION * c->progress.tolerance + blur) + slip);
        worst = error <= worst ? worst : isfinite(error) ? error : INFINITY;
        double *kept = c->coefficients + term / LANES * LANES * ORDERS + term % LANES;
        for (int k = 0; k < ORDERS; k++) kept[k * LANES] = a[k];
    }
    return worst;
}

/* Only terms that are known to be smooth may be sampled more sparsely than the master steps. */
static int open_window(Instance *c) {
    Progress *progress = &c->progress;
    const double turn = MAX_TURN / larger(c->s[1], DBL_MIN);
    const double longest = smaller(turn, c->span * (MODEL->smooth_sources ? LONGEST : 2));
    const double shortest = smaller(turn, c->span) / SHORTEST;
    for (double length = smaller(progress->window, longest); length > shortest; length *= 0.7) {
        const double error = fit_window(c, length);
        if (error > 1) continue;
        progress->window = length * (error < 1e-3 ? 2 : error < 0.1 ? 1.2 : 1);
        *c->window = (Window){c->s[0], c->s[0] + length};
        c->s[1] = c->samples[1];
        return 1;
    }
    c->window->end = -INFINITY;
    progress->window = 2 * shortest;
    progress->pause = PAUSE;
    return 0;
}

/* Sees that a window covers the step, which it may shorten for that. Returns 0 if none can. */
static int cover_step(Instance *c, double *h) {
    if (c->s[0] + *h <= c->window->end + instant(c->s[0])) return 1;
    if (c->progress.pause) {
        c->progress.pause--;
        return 0;
    }
    if (!open_window(c)) return 0;
    const double length = c->window->end - c->s[0];
    if (*h > length + instant(c->s[0]))
        for (*h = c->span; *h > length; *h /= 2) continue;
    return 1;
}

/* All of s, at a time after the present. */
static void sources_at(const Instance *c, double later, double *s) {
    const double at = c->s[0] - c->window->start + later, *a = c->coefficients;
    const double square = at * at;
    s[0] = c->s[0] + later;
    s[1] = c->s[1];
    for (int term = 0; term < count_terms(); term += LANES, a += ORDERS * LANES) {
        Lanes even = {0}, odd = {0};
        for (int k = ORDERS - 2; k >= 0; k -= 2) {
            even = add_scaled(get_lanes(a + k * LANES), even, square);
            odd = add_scaled(get_lanes(a + (k + 1) * LANES), odd, square);
        }
        put_lanes(s + FIRST_TERM + term, add_scaled(even, odd, at));
    }
}

/* Moves the origin of the first `orders` coefficients of LANES polynomials. */
static void shift(double *a, int orders, double by) {
    for (int order = 0; order < orders - 1; order++) {
        Lanes sum = get_lanes(a + (orders - 1) * LANES);
        for (int k = orders - 2; k >= order; k--)
            put_lanes(a + k * LANES, sum = add_scaled(get_lanes(a + k * LANES), sum, by));
    }
}

/* Sets `expansion` to the Taylor coefficients of the driving terms at a time after the present. */
static void expand_drives(Instance *c, double later) {
    memcpy(c->expansion, c->coefficients, padded(MODEL->n_drives) * ORDERS * sizeof(double));
    shift_drives(c, ORDERS, c->s[0] - c->window->start + later);
}

/* Moves the expansion on, and copies it to `extended`, order by order. */
static void shift_drives(Instance *c, int orders, double by) {
    const int m = MODEL->n_drives;
    double *out = c->extended + 2 * MODEL->n_states;
    /* Backwards, since the last lanes may spill over into the next order's first. */
    for (int term = padded(m) - LANES; term >= 0; term -= LANES) {
        double *a = c->expansion + term * ORDERS;
        shift(a, orders, by);
        for (int k = 0; k < orders; k++) put_lanes(out + k * m + term, get_lanes(a + k * LANES));
    }
}
