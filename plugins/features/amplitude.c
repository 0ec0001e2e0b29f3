//@ stage sample_extremes(signal)
typedef struct {
    float lowest, highest;
} hs_sample_extremes_t;

static void hs_sample_extremes(const hs_signal_t *signal, hs_sample_extremes_t *self)
{
    float lowest = signal->samples[0], highest = lowest;
    for (int i = 1; i < signal->count; i++) {
        if (signal->samples[i] < lowest) lowest = signal->samples[i];
        if (signal->samples[i] > highest) highest = signal->samples[i];
    }
    self->lowest = lowest, self->highest = highest;
}

//@ stage sample_sizes(signal)
/* The sum of squares, the RMS and the mean magnitude. */
typedef struct {
    float energy, rms, mean;
} hs_sample_sizes_t;

static void hs_sample_sizes(const hs_signal_t *signal, hs_sample_sizes_t *self)
{
    float energy = 0, total = 0;
    for (int i = 0; i < signal->count; i++) {
        energy += signal->samples[i] * signal->samples[i];
        total += fabsf(signal->samples[i]);
    }
    self->energy = energy, self->rms = sqrtf(energy / (float)signal->count);
    self->mean = total / (float)signal->count;
}

//@ stage sample_central(signal, centre)
/* Central moments: the absolute first one, and the second to the fourth. */
typedef struct {
    float first, second, third, fourth;
} hs_sample_central_t;

static void hs_sample_central(const hs_signal_t *signal, const hs_centre_t *centre, hs_sample_central_t *self)
{
    const float count = (float)signal->count;
    float first = 0, second = 0, third = 0, fourth = 0;
    for (int i = 0; i < signal->count; i++) {
        const float offset = signal->samples[i] - centre->mean, square = offset * offset;
        first += fabsf(offset), second += square, third += square * offset, fourth += square * square;
    }
    self->first = first / count, self->second = second / count;
    self->third = third / count, self->fourth = fourth / count;
}

//@ stage log_squares(signal) needs quick_log
/* Sums of ln x^2, plain and weighted by x^2. */
typedef struct {
    float plain, weighted;
} hs_log_squares_t;

static void hs_log_squares(const hs_signal_t *signal, hs_log_squares_t *self)
{
    float plain = 0, weighted = 0;
    for (int i = 0; i < signal->count; i++) {
        const float size = fabsf(signal->samples[i]), logarithm = size > 1e-37f ? 2 * hs_quick_log(size) : 0;
        plain += logarithm, weighted += size * size * logarithm;
    }
    self->plain = plain, self->weighted = weighted;
}

//@ helper median_of
/* The median, by Hoare's selection, which reorders the values. */
static float hs_median_of(float *values, int count)
{
    const int middle = count / 2;
    for (int low = 0, high = count - 1; low < high;) {
        const float pivot = values[middle];
        int i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot) i++;
            while (pivot < values[j]) j--;
            if (i > j) break;
            const float moved = values[i];
            values[i++] = values[j], values[j--] = moved;
        }
        if (j < middle) low = i;
        if (middle < i) high = j;
    }
    float below = values[count & 1 ? middle : 0];
    for (int i = 1; i < middle; i++)
        if (values[i] > below) below = values[i];
    return (below + values[middle]) / 2;
}

//@ stage median_distance(signal) needs median_of
typedef struct {
    float copy[HS_MAX_SAMPLES], value;
} hs_median_distance_t;

static void hs_median_distance(const hs_signal_t *signal, hs_median_distance_t *self)
{
    for (int i = 0; i < signal->count; i++) self->copy[i] = signal->samples[i];
    const float median = hs_median_of(self->copy, signal->count);
    for (int i = 0; i < signal->count; i++) self->copy[i] = fabsf(self->copy[i] - median);
    self->value = hs_median_of(self->copy, signal->count);
}

//@ feature mean(centre)
static void hs_mean(const hs_centre_t *centre, float *out)
{
    *out = centre->mean;
}

//@ feature skewness(sample_central)
static void hs_skewness(const hs_sample_central_t *central, float *out)
{
    *out = central->third / (central->second * sqrtf(central->second));
}

//@ feature kurtosis(sample_central)
static void hs_kurtosis(const hs_sample_central_t *central, float *out)
{
    *out = central->fourth / (central->second * central->second);
}

//@ feature peak_to_peak(sample_extremes)
static void hs_peak_to_peak(const hs_sample_extremes_t *extremes, float *out)
{
    *out = extremes->highest - extremes->lowest;
}

//@ feature crest_factor(sample_extremes, sample_sizes)
static void hs_crest_factor(const hs_sample_extremes_t *extremes, const hs_sample_sizes_t *sizes, float *out)
{
    *out = extremes->highest / sizes->rms;
}

//@ feature peak_to_rms(sample_extremes, sample_sizes)
static void hs_peak_to_rms(const hs_sample_extremes_t *extremes, const hs_sample_sizes_t *sizes, float *out)
{
    *out = (extremes->highest > -extremes->lowest ? extremes->highest : -extremes->lowest) / sizes->rms;
}

//@ feature shape_factor(sample_sizes)
static void hs_shape_factor(const hs_sample_sizes_t *sizes, float *out)
{
    *out = sizes->rms / sizes->mean;
}

//@ feature impulse_factor(sample_extremes, sample_sizes)
static void hs_impulse_factor(const hs_sample_extremes_t *extremes, const hs_sample_sizes_t *sizes, float *out)
{
    *out = extremes->highest / sizes->mean;
}

//@ feature margin_factor(sample_extremes, sample_sizes)
static void hs_margin_factor(const hs_sample_extremes_t *extremes, const hs_sample_sizes_t *sizes, float *out)
{
    *out = extremes->highest / (sizes->mean * sizes->mean);
}

//@ feature energy(sample_sizes)
static void hs_energy(const hs_sample_sizes_t *sizes, float *out)
{
    *out = sizes->energy;
}

//@ feature root_sum_squares(sample_sizes)
static void hs_root_sum_squares(const hs_sample_sizes_t *sizes, float *out)
{
    *out = sqrtf(sizes->energy);
}

//@ feature shannon_energy(log_squares)
static void hs_shannon_energy(const hs_log_squares_t *log_squares, float *out)
{
    *out = -log_squares->weighted;
}

//@ feature log_energy(log_squares)
static void hs_log_energy(const hs_log_squares_t *log_squares, float *out)
{
    *out = log_squares->plain;
}

//@ feature mean_abs_deviation(sample_central)
static void hs_mean_abs_deviation(const hs_sample_central_t *central, float *out)
{
    *out = central->first;
}

//@ feature median_abs_deviation(median_distance)
static void hs_median_abs_deviation(const hs_median_distance_t *median_distance, float *out)
{
    *out = median_distance->value;
}

//@ feature jitter(signal) tolerance 0.01
static void hs_jitter(const hs_signal_t *signal, float *out)
{
    int periods = -1, first = 0, last = 0, period = 0, changes = 0;
    for (int i = 1; i < signal->count; i++) {
        if (!(signal->samples[i - 1] < 0) || signal->samples[i] < 0) continue;
        if (++periods > 1) changes += i - last > period ? i - last - period : period - (i - last);
        if (!periods) first = i;
        period = i - last, last = i;
    }
    if (periods > 1) *out = (float)changes / (float)(periods - 1) * (float)periods / (float)(last - first);
}
