/* Keeps what was derived from the held values (inputs and discrete ones) for as long as it holds.
 *
 * A model that is linear between events has one Jacobian for each position of its switches: a mode.
 * Converters go through the same few again and again, so each keeps its factors and transitions.
 */
#include "runtime.h"

#define MAX_CACHED_BYTES (64 << 20)
#define MAX_MODES (4 * MODE_BUCKETS)

static void forget_modes(Instance *c) {
    release(&c->cached);
    memset(c->modes, 0, sizeof c->modes);
    c->start_factors = c->euler_factors = (Factors){0};
    c->n_modes = 0;
    c->mode = NULL;
}

static int is_mode(const Instance *c, const Mode *mode) {
    for (int i = 0; i < MODEL->n_mode_keys; i++)
        if (memcmp(mode->key + i, c->v + MODEL->held[i].slot, sizeof(double))) return 0;
    return 1;
}

static Mode **bucket_of_mode(Instance *c) {
    uint64_t hash = 0, bits;
    for (int i = 0; i < MODEL->n_mode_keys; i++) {
        memcpy(&bits, c->v + MODEL->held[i].slot, sizeof bits);
        hash = (hash ^ bits ^ bits >> 32) * 0x9e3779b97f4a7c15u;
        hash ^= hash >> 29;
    }
    return c->modes + hash % MODE_BUCKETS;
}

static Mode *new_mode(Instance *c) {
    if (c->cached.bytes > MAX_CACHED_BYTES || c->n_modes == MAX_MODES) forget_modes(c);
    const int keys = MODEL->n_mode_keys, entries = MODEL->dynamics.start[MODEL->dynamics.size];
    Mode **bucket = bucket_of_mode(c);
    Mode *mode = allocate(c, &c->cached, 1, sizeof(Mode) + (keys + entries) * sizeof(double));
    if (!mode) return NULL;
    for (int i = 0; i < keys; i++) mode->key[i] = c->v[MODEL->held[i].slot];
    mode->jacobian = mode->key + keys;
    mode->factors = mode->steps;
    mode->next = *bucket;
    c->n_modes++;
    return *bucket = mode;
}

/* Sets c->mode, unless memory runs out. A nonlinear model has just one, which it keeps renewing. */
static int find_mode(Instance *c) {
    if (c->mode) return 1;
    Mode *mode = *bucket_of_mode(c);
    while (mode && !is_mode(c, mode)) mode = mode->next;
    if (!(c->mode = mode ? mode : new_mode(c))) return 0;
    if (!MODEL->dynamics.linear) c->mode->jacobian_known = 0;
    return 1;
}

/* After a jump, the algebraic unknowns must be solved anew, and the last steps tell nothing. */
static void forget_course(Instance *c) {
    c->progress.balanced = c->progress.n_past = 0;
    c->progress.radau_step = 0;
}

/* To be called after held values may have changed, and before anything is computed from them. */
static void notice_changes(Instance *c) {
    int effects = 0;
    for (int i = 0; i < MODEL->n_held; i++) {
        const Held *held = MODEL->held + i;
        if (c->seen[i] == c->v[held->slot]) continue;
        c->seen[i] = c->v[held->slot];
        effects |= held->effects;
    }
    if (MODEL->n_delays) effects |= ON_SOURCES; /* they also read a past that grows */
    if (effects) forget_course(c);
    if (effects & ON_JACOBIAN) c->mode = NULL;
    if (effects & ON_OFFSETS) c->offsets_version++;
    if (effects & ON_SOURCES) renew_sources(c);
}

/* After the state was replaced, nothing that was computed from the old one holds. The modes do,
 * unless the parameters are others. */
static void forget_derived(Instance *c) {
    c->outputs_known = c->locals_known = c->singular = c->diverged = 0;
    c->culprit = "time";
    c->mode = NULL;
    c->offsets_version++;
}
