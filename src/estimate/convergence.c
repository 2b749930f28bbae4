#include "src/estimate/convergence.h"

#include "base/base.h"

/* The slowest convergence that is extrapolated. Slower elements count as doubtful. */
static const double SLOWEST = 0.7;
/* A strong singularity is slower still, but keeps its factor to within this from level to level. */
static const double STEADY = 0.06, SLOWEST_STEADY = 0.92;
/* The slowest that a ceiling allows for. */
static const double WORST = 0.95;
/* How much of a factor's last change is still to come. */
static const double TREND = 0.3;
/* The factor of the spikes at macro vertices and edges, over an extrapolated solution's best. */
static const double SPIKES = 2.27;
/* A level that gains this much more than the best rate has been lucky. */
static const double LUCKY = 0.45;
/* A factor before the last that is above this shows levels that converge by fits and starts. */
static const double ERRATIC = 0.6;

/* The square of the sum of all further differences, over that of the last, if each is `factor`
 * times the one before and any two meet at an angle with this cosine. */
static double tail(double factor, double cosine)
{
    const double orthogonal = factor * factor / (1 - factor * factor),
                 parallel = pow(factor / (1 - factor), 2);
    return orthogonal + cosine * (parallel - orthogonal);
}

static double cosine_of(const differences *found)
{
    return found->square[0] * found->square[1] > 0
               ? CLAMP(found->product / sqrt(found->square[0]) / sqrt(found->square[1]), 0, 1)
               : 0.5;
}

static double slowest_believed(const differences *found, double seen, double drift)
{
    return found->square[2] > 0 && fabs(drift) < STEADY && seen < SLOWEST_STEADY ? SLOWEST_STEADY
                                                                                 : SLOWEST;
}

local_error error_of_linear(const differences *found, double fastest)
{
    const double *square = found->square;
    const double seen = ratio_of_roots(square[0], square[1], fastest),
                 before = ratio_of_roots(square[1], square[2], seen);
    const double drift = CLAMP(seen, fastest, 1) - CLAMP(before, fastest, 1);
    const double cosine = cosine_of(found), slowest = slowest_believed(found, seen, drift);
    const double factor = CLAMP(seen + TREND * drift, fastest, slowest);
    const double error = square[0] * tail(factor, cosine);
    const double high = CLAMP(fmax(seen, factor) + fabs(drift) / 2, fastest, WORST);
    const double low = CLAMP(fmin(seen, factor) - fabs(drift) / 2, fastest, slowest);
    const double worst = square[0] * tail(high, cosine);
    return (local_error){error, factor, worst, worst - square[0] * tail(low, cosine), square[0]};
}

/* If the error is part smooth and part spikes, the factor that was seen tells their shares, and
 * those tell the next factor. */
static double factor_of_mixture(double seen, double fastest)
{
    const double slow = SPIKES * fastest, quick = 1 / (fastest * fastest);
    if (seen >= slow || seen <= fastest)
        return fmax(seen, fastest);
    const double share = (quick - 1 / (seen * seen)) / (quick - 1 / (slow * slow));
    return sqrt((1 - share) * fastest * fastest + share * slow * slow);
}

/* Factors are small here, so their range is a ratio, which grows with their last change. */
local_error error_of_extrapolated(const differences *found, double fastest)
{
    const double *square = found->square;
    const double seen = fmax(ratio_of_roots(square[0], square[1], fastest), 1e-9),
                 before = fmax(ratio_of_roots(square[1], square[2], 1), 1e-9);
    const double cosine = cosine_of(found), slowest = slowest_believed(found, seen, seen - before);
    const double factor =
        fmin(seen < before ? fmax(seen, fastest) : factor_of_mixture(seen, fastest), slowest);
    const double spread = pow(fmin(fmax(seen / before, before / seen), 3), 0.4);
    const double mean = before > ERRATIC ? fmin(sqrt(seen * before), 3 * seen) : 0;
    /* Beyond this, a strong singularity may be slower than low levels show. */
    const double high = seen > slowest
                            ? WORST
                            : CLAMP(fmax(fmax(factor * spread, seen), mean), 1.27 * fastest, WORST),
                 low = fmax(factor / spread, fastest);
    const double last = fmax(square[0], square[1] * pow(LUCKY * fastest, 2));
    const double worst = fmax(last, square[1] * mean * mean) * tail(high, cosine);
    return (local_error){last * tail(factor, cosine), factor, worst,
                         worst - square[0] * tail(low, cosine), square[0]};
}
