/* Four numbers that are worked on side by side, with vector instructions where C offers them. */
#ifndef COSIM_LANES_H
#define COSIM_LANES_H

#include <string.h>

#define LANES 4

#ifdef __GNUC__
typedef double Pair __attribute__((vector_size(16)));

typedef struct {
    Pair low, high;
} Lanes;

static inline Lanes add_scaled(Lanes sum, Lanes a, double factor) {
    return (Lanes){sum.low + a.low * factor, sum.high + a.high * factor};
}

static inline Lanes get_lanes(const double *from) {
    return (Lanes){{from[0], from[1]}, {from[2], from[3]}};
}

static inline void put_lanes(double *to, Lanes a) {
    memcpy(to, &a.low, sizeof a.low);
    memcpy(to + 2, &a.high, sizeof a.high);
}
#else
typedef struct {
    double at[LANES];
} Lanes;

static inline Lanes add_scaled(Lanes sum, Lanes a, double factor) {
    for (int lane = 0; lane < LANES; lane++) sum.at[lane] += a.at[lane] * factor;
    return sum;
}

static inline Lanes get_lanes(const double *from) {
    return (Lanes){{from[0], from[1], from[2], from[3]}};
}

static inline void put_lanes(double *to, Lanes a) { memcpy(to, &a, sizeof a); }
#endif

static inline int padded(int count) { return (count + LANES - 1) / LANES * LANES; }

#endif
