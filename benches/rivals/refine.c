// Successive refinement, the short program to beat on channels. Arrays are in NumPy's order, so ctypes can call it.
#include <complex.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef double complex number;

static double square(number x) { return creal(x) * creal(x) + cimag(x) * cimag(x); }

// Successive refinement from random starts: the best |Hz + d|^2 that it finds. `columns` is H transposed, n x r,
// and `states` is n x k.
double refine(int n, int r, int k, const number *columns, const number *d, const number *states, int starts) {
    uint64_t random = 88172645463325252ULL;
    number sum[r], z[n];
    double best = 0;
    while (starts--) {
        memcpy(sum, d, sizeof sum);
        for (int i = 0; i < n; i++) {
            random ^= random << 13, random ^= random >> 7, random ^= random << 17;
            z[i] = states[i * k + random % k];
            for (int j = 0; j < r; j++) sum[j] += columns[i * r + j] * z[i];
        }
        for (int moved = 1; moved--;)
            for (int i = 0; i < n; i++) {
                number along = 0, chosen = z[i];
                double length = 0, most = 0;
                for (int j = 0; j < r; j++) along += conj(sum[j]) * columns[i * r + j], length += square(columns[i * r + j]);
                for (int s = 0; s < k; s++) {
                    number step = states[i * k + s] - z[i];
                    double gain = 2 * creal(along * step) + length * square(step);
                    if (gain > most + 1e-9 * length) most = gain, chosen = states[i * k + s];
                }
                if (chosen == z[i]) continue;
                for (int j = 0; j < r; j++) sum[j] += columns[i * r + j] * (chosen - z[i]);
                z[i] = chosen, moved = 1;
            }
        double power = 0;
        for (int j = 0; j < r; j++) power += square(sum[j]);
        best = fmax(best, power);
    }
    return best;
}
