/* Gauss-Newton on the limit-cycle kernel; PlainSolver in solver.py is the same in numpy.
 *
 * A trajectory is stored as all first components, then all second ones, so that every loop
 * runs along the horizon and vectorises. */
#include <math.h>
#include <string.h>

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

/* Where the loader can choose, also build for wider vectors. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define WIDE __attribute__((target_clones("fma", "default"), flatten))
#else
#define WIDE
#endif

typedef struct {
    int horizon, unknowns, period, measured, max_iterations;
} Sizes;

typedef struct {
    double mu, alpha, phi, tolerance, ridge, sufficient_fall, shortest_step;
} Constants;

typedef struct {
    const Sizes *sizes;
    const Constants *constants;
    const double *transition;  /* (2, 2) */
    const double *push;        /* (2, measured, 2 period): by lag, twice over so as not to wrap */
    const double *theta;       /* (unknowns, 2, horizon) */
    const double *state;       /* (2) */
    const double *disturbance; /* (period, measured) */
    double *coefficients;      /* (unknowns) */
    double *workspace;
} Problem;

typedef struct {
    double growth, alpha, cosine, sine;
} Cycle;

/* Many partial sums, since each addition would otherwise wait for the last. */
static double dot(int n, const double *a, const double *b) {
    enum { LANES = 16 };
    double sums[LANES] = {0}, sum = 0;
    int i = 0;
    for (; i + LANES <= n; i += LANES) {
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++) sums[lane] += a[i + lane] * b[i + lane];
    }
    for (; i < n; i++) sum += a[i] * b[i];
    for (int width = LANES / 2; width > 0; width /= 2)
        for (int lane = 0; lane < width; lane++) sums[lane] += sums[lane + width];
    return sum + sums[0];
}

/* The states without input. This is psi x + gamma V, without the matrices. */
static void predict(const Problem *problem, double *restrict pushes, double *restrict x) {
    const int horizon = problem->sizes->horizon, period = problem->sizes->period;
    const int measured = problem->sizes->measured;
    memset(pushes, 0, 2 * period * sizeof *pushes);
    for (int row = 0; row < 2; row++)
        for (int signal = 0; signal < measured; signal++) {
            const double *no_lag = problem->push + (2 * (row * measured + signal) + 1) * period;
            const double *v = problem->disturbance + signal;
            double *restrict sums = pushes + row * period;
            int at = 0;
            for (; at + 4 <= period; at += 4) { /* four samples for each pass over the sums */
                const double v0 = v[at * measured], v1 = v[(at + 1) * measured];
                const double v2 = v[(at + 2) * measured], v3 = v[(at + 3) * measured];
                const double *h = no_lag - at;
#pragma omp simd
                for (int k = 0; k < period; k++)
                    sums[k] += v0 * h[k] + v1 * h[k - 1] + v2 * h[k - 2] + v3 * h[k - 3];
            }
            for (; at < period; at++)
                for (int k = 0; k < period; k++) sums[k] += v[at * measured] * no_lag[k - at];
        }
    const double *A = problem->transition;
    double first = problem->state[0], second = problem->state[1];
    for (int k = 0, phase = 0; k < horizon; k++, phase = phase + 1 < period ? phase + 1 : 0) {
        const double next = A[0] * first + A[1] * second + pushes[phase];
        x[horizon + k] = second = A[2] * first + A[3] * second + pushes[period + phase];
        x[k] = first = next;
    }
}

/* x += length * theta * step */
static void move(int rows, int unknowns, const double *theta, const double *step, double length,
                 double *restrict x) {
    for (int j = 0; j < unknowns; j++) {
        const double weight = length * step[j], *column = theta + j * rows;
        for (int i = 0; i < rows; i++) x[i] += weight * column[i];
    }
}

/* Writes the 2 (horizon - 1) residuals of x, and returns the sum of their squares. */
static double kernel(Cycle cycle, int horizon, const double *x, double *restrict r) {
    const int pairs = horizon - 1;
    const double *y = x + horizon;
    for (int k = 0; k < pairs; k++) {
        const double gain = cycle.growth + cycle.alpha * (x[k] * x[k] + y[k] * y[k]);
        r[k] = x[k + 1] - gain * (cycle.cosine * x[k] - cycle.sine * y[k]);
        r[pairs + k] = y[k + 1] - gain * (cycle.sine * x[k] + cycle.cosine * y[k]);
    }
    return dot(2 * pairs, r, r);
}

/* The derivative of the residuals at x in the direction dx. */
static void kernel_derivative(Cycle cycle, int horizon, const double *x, const double *dx,
                              double *restrict dr) {
    const int pairs = horizon - 1;
    const double *y = x + horizon, *dy = dx + horizon;
    for (int k = 0; k < pairs; k++) {
        const double gain = cycle.growth + cycle.alpha * (x[k] * x[k] + y[k] * y[k]);
        const double dgain = 2 * cycle.alpha * (x[k] * dx[k] + y[k] * dy[k]);
        const double a = gain * dx[k] + dgain * x[k], b = gain * dy[k] + dgain * y[k];
        dr[k] = dx[k + 1] - (cycle.cosine * a - cycle.sine * b);
        dr[pairs + k] = dy[k + 1] - (cycle.sine * a + cycle.cosine * b);
    }
}

/* Solves H s = b in place from H's lower triangle. An indefinite H leaves NaN in b. */
static void cholesky_solve(int n, double *H, double *b) {
    for (int i = 0; i < n; i++) {
        double *row = H + i * n;
        for (int j = 0; j <= i; j++) {
            for (int k = 0; k < j; k++) row[j] -= row[k] * H[j * n + k];
            row[j] = j < i ? row[j] / H[j * n + j] : sqrt(row[j]);
        }
        for (int k = 0; k < i; k++) b[i] -= row[k] * b[k];
        b[i] /= row[i];
    }
    for (int i = n - 1; i >= 0; i--) {
        for (int j = i + 1; j < n; j++) b[i] -= H[j * n + i] * b[j];
        b[i] /= H[i * n + i];
    }
}

EXPORT int workspace_size(int horizon, int unknowns) {
    return 2 * horizon * (3 + unknowns) + unknowns * (3 + unknowns);
}

/* Returns 1 and updates `coefficients` on convergence; else 0, and leaves them. */
EXPORT WIDE int solve(const Problem *problem) {
    const int horizon = problem->sizes->horizon, unknowns = problem->sizes->unknowns;
    const Constants *constants = problem->constants;
    const double *theta = problem->theta;
    double *coefficients = problem->coefficients;
    const Cycle cycle = {1 + constants->mu, constants->alpha, cos(constants->phi),
                         sin(constants->phi)};
    const int rows = 2 * horizon, residuals = rows - 2;
    double *x = problem->workspace, *trial = x + rows, *r = trial + rows, *J = r + rows;
    double *P = J + rows * unknowns, *descent = P + unknowns, *step = descent + unknowns;
    double *H = step + unknowns;

    memcpy(P, coefficients, unknowns * sizeof *P);
    predict(problem, trial, x);
    move(rows, unknowns, theta, P, 1, x);
    double cost = kernel(cycle, horizon, x, r);

    for (int iteration = 0; iteration < problem->sizes->max_iterations; iteration++) {
        double trace = 0;
        for (int i = 0; i < unknowns; i++) {
            kernel_derivative(cycle, horizon, x, theta + i * rows, J + i * rows);
            step[i] = descent[i] = -dot(residuals, J + i * rows, r);
            for (int j = 0; j <= i; j++)
                H[i * unknowns + j] = dot(residuals, J + i * rows, J + j * rows);
            trace += H[i * unknowns + i];
        }
        for (int i = 0; i < unknowns; i++) H[i * unknowns + i] += constants->ridge * trace;
        cholesky_solve(unknowns, H, step);

        const double fall = dot(unknowns, descent, step), before = cost;
        if (!isfinite(fall + cost)) return 0;
        if (fall <= constants->tolerance * (1e-6 + cost)) {
            for (int i = 0; i < unknowns; i++) coefficients[i] = P[i] + step[i];
            return 1;
        }
        double length = 1;
        for (;;) {
            memcpy(trial, x, rows * sizeof *x);
            move(rows, unknowns, theta, step, length, trial);
            cost = kernel(cycle, horizon, trial, r);
            if (cost <= before - constants->sufficient_fall * length * fall) break;
            length /= 2;
            if (length < constants->shortest_step) return 0;
        }
        memcpy(x, trial, rows * sizeof *x);
        for (int i = 0; i < unknowns; i++) P[i] += length * step[i];
    }
    return 0;
}
