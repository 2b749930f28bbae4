#include "src/estimate/convergence.h"

#include "base/base.h"

#include <float.h>

/* How much of a factor's last change is still to come. */
static const double TREND = 0.3;
/* Over an extrapolated solution's best factor, that of the spikes at macro vertices and edges. They
 * may hide behind the smooth part, so a ceiling counts on no better. */
static const double SPIKES = 2.5;
/* A factor before the last that is above this shows levels that converge by fits and starts. */
static const double ERRATIC = 0.6;
/* A factor under this share of the best one shows a difference that is small by chance. */
static const double LUCKY = 0.5;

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

local_error error_of_linear(const differences *found, double fastest)
{
    const double *square = found->square;
    const double seen = ratio_of_roots(square[0], square[1], fastest),
                 before = ratio_of_roots(square[1], square[2], seen);
    const double trend = CLAMP(seen, fastest, 1) - CLAMP(before, fastest, 1);
    const double cosine = cosine_of(found),
                 slowest = found->square[2] > 0 ? slowest_believed(seen, seen - trend) : SLOWEST;
    const double factor = CLAMP(seen + TREND * trend, fastest, slowest);
    const double error = square[0] * tail(factor, cosine);
    const double high = CLAMP(fmax(seen, factor) + fabs(trend) / 2, fastest, WORST);
    const double low = CLAMP(fmin(seen, factor) - fabs(trend) / 2, fastest, slowest);
    const double worst = square[0] * tail(high, cosine);
    return (local_error){error, factor, worst, worst - square[0] * tail(low, cosine), square[0]};
}

/* The nodes place a jump to within a cell, and may place it alike on two levels in a row. */
local_error error_at_jumps(const differences *found, double fastest)
{
    const double factor = sqrt(fastest), kept = fastest, *square = found->square;
    const local_error seen = error_of_linear(found, fastest);
    const double largest =
        fmax(square[0], kept * fmax(square[1], kept * square[2])) * tail(factor, 1);
    const double worst = fmax(seen.worst, largest);
    return (local_error){fmax(seen.square, largest / 4), fmax(seen.factor, factor), worst, worst,
                         square[0]};
}

/* Factors are small here, so their range is a ratio, which grows with their last change. */
local_error error_of_extrapolated(const differences *found, double fastest, bool early)
{
    const double *square = found->square;
    const double seen = fmax(ratio_of_roots(square[0], square[1], fastest), DBL_EPSILON),
                 before = fmax(ratio_of_roots(square[1], square[2], 1), DBL_EPSILON);
    const double cosine = cosine_of(found), slowest = slowest_believed(seen, before);
    const double factor = CLAMP(seen, fastest, slowest);
    const double change = fmax(seen / before, before / seen), spread = pow(fmin(change, 3), 0.4);
    const double mean = before > ERRATIC ? fmin(sqrt(seen * before), 3 * seen) : 0;
    /* Beyond what is believed, a strong singularity may be slower than low levels show. */
    const double high = seen > slowest ? WORST
                                       : CLAMP(fmax(fmax(factor * spread, seen), mean),
                                               early ? SPIKES * fastest : 0, WORST),
                 low = fmax(factor / spread, fastest);
    const double last = fmax(square[0], square[1] * pow(LUCKY * fastest, 2)),
                 largest = fmax(last, square[1] * mean * mean);
    return (local_error){last * tail(factor, cosine), factor,
                         largest * tail(fmax(high, SPIKES * fastest), cosine),
                         largest * tail(high, cosine) - square[0] * tail(low, cosine), square[0]};
}
