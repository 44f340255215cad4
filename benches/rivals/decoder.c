// A plain sphere decoder, on one thread. Arrays are in NumPy's order, so ctypes can call it.
#include <complex.h>
#include <math.h>

typedef double complex number;
enum { MOST = 128, MOST_STATES = 64 };
#define SWAP(a, b) do { __typeof__(a) kept = a; a = b; b = kept; } while (0)

static double square(number x) { return creal(x) * creal(x) + cimag(x) * cimag(x); }

// Sorted QR of H over `ridge` times I: the triangle, the turned y, and the order of the columns.
static void factorise(int m, int n, const number *h, const number *y, double ridge, number r[][MOST], number *turned, int *order) {
    static number q[MOST][2 * MOST];
    double length[MOST] = {0};
    int rows = ridge > 0 ? m + n : m;
    for (int j = 0; j < n; j++) {
        order[j] = j;
        for (int i = 0; i < rows; i++) length[j] += square(q[j][i] = i < m ? h[i * n + j] : (i - m == j) * ridge);
    }
    for (int i = 0; i < n; i++) {
        int least = i;
        for (int j = i; j < n; j++) if (length[j] < length[least]) least = j;
        for (int l = 0; l < rows; l++) SWAP(q[i][l], q[least][l]);
        for (int l = 0; l < i; l++) SWAP(r[l][i], r[l][least]);
        SWAP(length[i], length[least]);
        SWAP(order[i], order[least]);
        double norm = 0;
        for (int l = 0; l < rows; l++) norm += square(q[i][l]);
        r[i][i] = norm = sqrt(norm), turned[i] = 0;
        for (int l = 0; l < rows; l++) q[i][l] /= norm;
        for (int l = 0; l < m; l++) turned[i] += conj(q[i][l]) * y[l];
        for (int j = i + 1; j < n; j++) {
            number along = 0;
            for (int l = 0; l < rows; l++) along += conj(q[i][l]) * q[j][l];
            for (int l = 0; l < rows; l++) q[j][l] -= along * q[i][l];
            r[i][j] = along, length[j] -= square(along);
        }
    }
}

// Schnorr and Euchner's sphere decoder: the labels with the least |Hz - y|^2, for each of `batch` problems with H of
// m x n. A ridge, best at the noise's deviation, is exact only if all states have one modulus.
void decode(int batch, int m, int n, int k, const number *h, const number *y, const number *states, double ridge, int *labels) {
    static number r[MOST][MOST];
    for (; batch--; h += m * n, y += m, labels += n) {
        number turned[MOST], z[MOST];
        double cost[MOST][MOST_STATES], above[MOST + 1], best = INFINITY;
        int order[MOST], child[MOST][MOST_STATES], next[MOST], i = n - 1, is_new = 1;
        factorise(m, n, h, y, ridge, r, turned, order);
        for (above[n] = 0; i < n;) {
            if (is_new) {
                number rest = turned[i];
                for (int j = i + 1; j < n; j++) rest -= r[i][j] * z[j];
                for (int s = 0; s < k; s++) {
                    double value = square(rest - creal(r[i][i]) * states[s]);
                    int at = s;
                    for (; at && cost[i][at - 1] > value; at--) cost[i][at] = cost[i][at - 1], child[i][at] = child[i][at - 1];
                    cost[i][at] = value, child[i][at] = s;
                }
                next[i] = is_new = 0;
            }
            if (next[i] == k || (above[i] = above[i + 1] + cost[i][next[i]]) >= best) { i++; continue; }
            z[i] = states[child[i][next[i]++]];
            if (i) { i--, is_new = 1; continue; }
            best = above[i++];
            for (int j = 0; j < n; j++) labels[order[j]] = child[j][next[j] - 1];
        }
    }
}
