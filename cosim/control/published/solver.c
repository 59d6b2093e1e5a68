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
#define WIDE __attribute__((target_clones("arch=haswell", "default"), flatten))
#else
#define WIDE
#endif

typedef struct {
    double mu, alpha, phi, tolerance, ridge, sufficient_fall, shortest_step;
} Constants;

typedef struct {
    double growth, alpha, cosine, sine;
} Cycle;

static double dot(int n, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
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
        for (int j = 0; j < i; j++) row[j] = (row[j] - dot(j, row, H + j * n)) / H[j * n + j];
        row[i] = sqrt(row[i] - dot(i, row, row));
        b[i] = (b[i] - dot(i, row, b)) / row[i];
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
EXPORT WIDE int solve(int horizon, int unknowns, int max_iterations, const Constants *constants,
                      const double *theta, const double *free_states, double *coefficients,
                      double *workspace) {
    const Cycle cycle = {1 + constants->mu, constants->alpha, cos(constants->phi),
                         sin(constants->phi)};
    const int rows = 2 * horizon, residuals = rows - 2;
    double *x = workspace, *trial = x + rows, *r = trial + rows, *J = r + rows;
    double *P = J + rows * unknowns, *descent = P + unknowns, *step = descent + unknowns;
    double *H = step + unknowns;

    memcpy(P, coefficients, unknowns * sizeof *P);
    for (int k = 0; k < horizon; k++) {
        x[k] = free_states[2 * k];
        x[horizon + k] = free_states[2 * k + 1];
    }
    move(rows, unknowns, theta, P, 1, x);
    double cost = kernel(cycle, horizon, x, r);

    for (int iteration = 0; iteration < max_iterations; iteration++) {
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
