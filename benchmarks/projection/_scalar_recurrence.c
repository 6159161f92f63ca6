/* The baseline: bilinear LegS, one sample and one coefficient at a time, O(N) per step.
 *
 * With w[n] = sqrt(2n + 1) c[n], A is a diagonal plus a running sum. The division does not depend
 * on that sum, so the chain from one coefficient to the next is a single multiply-add. */
#include <math.h>
#include <stdint.h>

void scalar_legs(const double *times, const double *values, const int64_t *offsets,
                 int64_t n_series, int64_t n_coefs, double *restrict out) {
    for (int64_t series = 0; series < n_series; series++) {
        double *w = out + series * n_coefs;
        int64_t first = offsets[series];
        for (int64_t n = 0; n < n_coefs; n++) w[n] = n ? 0.0 : values[first];
        for (int64_t k = first + 1; k < offsets[series + 1]; k++) {
            double rate = (times[k] - times[first]) / (times[k] - times[k - 1]);
            double rest = values[k], own = 1.0, below = 1.0;
            for (int64_t n = 0; n < n_coefs; n++, own += 1.0, below += 2.0) {
                double inverse = 1.0 / (rate + 0.5 * own);
                double gain = below * inverse, loss = own * inverse * w[n];
                double keep = 1.0 - 0.5 * gain, taken = w[n] - 0.5 * loss;
                w[n] += gain * rest - loss;
                rest = keep * rest - taken;
            }
        }
        for (int64_t n = 0; n < n_coefs; n++) w[n] /= sqrt(2.0 * n + 1.0);
    }
}
