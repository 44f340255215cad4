// The inner loops of prototype.py, which builds and calls this file.
// It lists every x in {+1, -1}^n with x[0] = +1 and |Ax|^2 <= radius, for a lower triangular A. Its f32 sums have no slack.
// It was designed for AVX-512. The plain C for other processors does the same sums in the same order, and so visits the same nodes.
#include <math.h>
#include <stdint.h>
#include <string.h>

enum { MAX_N = 510, WORDS = MAX_N / 30 + 1, CHUNK = 256, ROOM = 3 * CHUNK + 32 };

// The open nodes of one depth. A node is a cost and its labels, 30 to a word.
typedef struct { float cost[ROOM]; uint32_t bits[WORDS][ROOM]; int count; } Level;
static Level levels[MAX_N + 1];
// For each row of A and each five labels, the 32 partial products.
static float table[MAX_N][6 * WORDS][32] __attribute__((aligned(64))), diagonal[MAX_N];

#ifdef __AVX512F__
#include <immintrin.h>

const int has_avx512 = 1;

// Moves on from the last chunk of one depth's nodes to those of their children that are within the radius.
static inline __attribute__((always_inline)) void expand(int depth, int words, float radius) {
    Level *from = &levels[depth], *to = from + 1;
    int taken = from->count < CHUNK ? from->count : CHUNK, first = from->count -= taken, end = to->count;
    for (int i = first; i < first + taken; i += 16) {
        __mmask16 live = first + taken - i >= 16 ? 0xffff : (1u << (first + taken - i)) - 1;
        __m512i bits[WORDS];
        __m512 sums[2] = {0};
        for (int w = 0; w < words; w++) {
            bits[w] = _mm512_loadu_si512(from->bits[w] + i);
#pragma GCC unroll 6
            for (int g = 0; g < 6; g++) {
                if (w == words - 1 && 30 * w + 5 * g >= depth) break;
                float *t = table[depth][6 * w + g];
                sums[g & 1] += _mm512_permutex2var_ps(_mm512_load_ps(t), _mm512_srli_epi32(bits[w], 5 * g), _mm512_load_ps(t + 16));
            }
        }
        __m512 sum = sums[0] + sums[1], parent = _mm512_loadu_ps(from->cost + i);
        for (int label = 0; label < 2; label++) {
            __m512 row = sum + (label ? -diagonal[depth] : diagonal[depth]), cost = _mm512_fmadd_ps(row, row, parent);
            __mmask16 kept = _mm512_mask_cmp_ps_mask(live, cost, _mm512_set1_ps(radius), _CMP_LE_OQ);
            bits[words - 1] |= _mm512_set1_epi32(label << depth % 30);
            _mm512_storeu_ps(to->cost + end, _mm512_maskz_compress_ps(kept, cost));
            for (int w = 0; w < words; w++) _mm512_storeu_si512(to->bits[w] + end, _mm512_maskz_compress_epi32(kept, bits[w]));
            end += __builtin_popcount(kept);
        }
    }
    if ((depth + 1) % 30 == 0) memset(to->bits[words] + to->count, 0, 4 * (end - to->count));
    to->count = end;
}

#else

const int has_avx512 = 0;

// Each step is a loop of its own over the chunk, with no branch on the data, so that a compiler can vectorise or unroll it.
static inline __attribute__((always_inline)) void expand(int depth, int words, float radius) {
    Level *from = &levels[depth], *to = from + 1;
    int taken = from->count < CHUNK ? from->count : CHUNK, first = from->count -= taken, end = to->count;
    float even[CHUNK], odd[CHUNK], costs[2][CHUNK];
    for (int i = 0; i < taken; i++) even[i] = odd[i] = 0;
    for (int g = 0; 5 * g < depth; g += 2) {
        const uint32_t *bits = from->bits[g / 6] + first;
        const float *t = table[depth][g], *next = table[depth][g + 1];
        // A table past the depth is never written, so it adds 0.
        for (int i = 0; i < taken; i++) {
            uint32_t labels = bits[i] >> 5 * (g % 6);
            even[i] += t[labels & 31], odd[i] += next[labels >> 5 & 31];
        }
    }
    for (int label = 0; label < 2; label++)
        for (int i = 0; i < taken; i++) {
            float row = even[i] + odd[i] + (label ? -diagonal[depth] : diagonal[depth]);
            costs[label][i] = fmaf(row, row, from->cost[first + i]);
        }
    for (int group = 0; group < taken; group += 16)
        for (int label = 0; label < 2; label++)
            for (int i = group; i < group + 16 && i < taken; i++) {
                to->cost[end] = costs[label][i];
                for (int w = 0; w < words; w++)
                    to->bits[w][end] = from->bits[w][first + i] | (w == words - 1 ? label << depth % 30 : 0);
                end += costs[label][i] <= radius;
            }
    if ((depth + 1) % 30 == 0) memset(to->bits[words] + to->count, 0, 4 * (end - to->count));
    to->count = end;
}

#endif

static void fill_tables(int n, const double *a) {
    for (int k = 1; k < n; k++) {
        diagonal[k] = a[k * n + k];
        for (int g = 0; 5 * g < k; g++) {
            float *t = table[k][g];
            t[0] = 0;
            for (int j = 5 * g; j < 5 * g + 5 && j < k; j++) t[0] += a[k * n + j];
            for (int j = 0; j < 5; j++)
                for (int v = 0; v < 1 << j; v++) t[v + (1 << j)] = t[v] - (5 * g + j < k ? 2 * a[k * n + 5 * g + j] : 0);
        }
    }
}

// Returns the number of nodes. The list is whole only if that is at most `most_nodes`, and `*found` at most `room`.
long list_points(int n, const double *a, double radius, long most_nodes, int8_t *points, long room, long *found) {
    fill_tables(n, a);
    for (int k = 1; k <= n; k++) levels[k].count = 0;
    levels[1].count = 1, levels[1].cost[0] = a[0] * a[0], levels[1].bits[0][0] = 0;
    long nodes = *found = 0;
    for (int depth = 1, top = 1; top < n && nodes <= most_nodes;) {
        nodes -= levels[depth + 1].count;
        switch (depth / 30) {
            case 0: expand(depth, 1, radius); break;
            case 1: expand(depth, 2, radius); break;
            case 2: expand(depth, 3, radius); break;
            default: expand(depth, depth / 30 + 1, radius);
        }
        nodes += levels[depth + 1].count;
        for (Level *leaves = &levels[n]; leaves->count; ++*found) {
            int i = --leaves->count;
            for (int j = 0; j < n && *found < room; j++) points[*found * n + j] = leaves->bits[j / 30][i] >> j % 30 & 1 ? -1 : 1;
        }
        // Go down while there is a full chunk, and else back to the deepest level that has one.
        if (levels[depth + 1].count >= CHUNK) { depth++; continue; }
        while (depth > top && levels[depth].count < CHUNK) depth--;
        while (top < n && !levels[top].count) top++;
        if (depth < top) depth = top;
    }
    return nodes;
}

// Exact steps on one multiplier at a time, keeping X = mu * inverse(S): X_ii = 1, and b'Xb >= 1 for each triangle b.
void tighten(int n, double *x, double *d, int m, const int *at, const double *signs, double *weights, double mu, int passes) {
    double xb[MAX_N];
    for (int pass = 0; pass < passes; pass++)
        for (int step = 0, i = 0; step < m + n; step++) {
            double value = 0, change;
            if (i < n && (long)i * (m + n) <= (long)step * n) {
                memcpy(xb, x + i * n, n * sizeof *x);
                value = xb[i], change = mu * (1 - 1 / value), d[i++] += change;
            } else {
                const int t = step - i, *v = at + 3 * t;
                const double *s = signs + 3 * t;
                for (int p = 0; p < 9; p++) value += s[p / 3] * s[p % 3] * x[v[p / 3] * n + v[p % 3]];
                change = mu * (1 - 1 / value);
                if (change > weights[t]) change = weights[t];
                if (change == 0) continue;
                weights[t] -= change;
                for (int j = 0; j < n; j++) xb[j] = s[0] * x[v[0] * n + j] + s[1] * x[v[1] * n + j] + s[2] * x[v[2] * n + j];
            }
            double scale = change / (mu + change * value);
            for (int r = 0; r < n; r++)
                for (int c = 0; c < n; c++) x[r * n + c] -= scale * xb[r] * xb[c];
        }
}
