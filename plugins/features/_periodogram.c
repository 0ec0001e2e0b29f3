/* The whole-event periodogram. Its definition allows no work by frames. */

//@ helper kaiser
/* The Kaiser window of beta 38 at `place`, from -1 to 1. It uses the asymptotic series of I0,
   and is 0 where the true window is below 1e-12. */
static float hs_kaiser(float place)
{
    const float root = sqrtf(1 - place * place);
    if (root < 0.25f) return 0;
    const float u = 1 / (38 * root);
    const float series = 1 + u * (0.125f + u * (0.0703125f + u * 0.0732422f));
    return expf(-38 * place * place / (1 + root)) * series / (1.0033395f * sqrtf(root));
}

//@ stage spectrum(signal) needs fft power kaiser
/* An event has any length, so the transform is a convolution with a chirp (Bluestein). */
#define HS_SMEAR(x, n) ((x) | (x) >> (n) | (x) >> 2 * (n) | (x) >> 3 * (n))
#define HS_CHIRP_SIZE (1 + HS_SMEAR(HS_SMEAR(HS_SMEAR(HS_MAX_SAMPLES * 3L / 2, 1), 4), 8))
typedef struct {
    float power[2 * HS_CHIRP_SIZE], chirp[2 * HS_CHIRP_SIZE];
    float step, highest; /* Hz between bins; the highest power */
    int samples, bins;   /* bins is 0 where the spectrum is undefined */
} hs_spectrum_t;

static void hs_spectrum(const hs_signal_t *signal, hs_spectrum_t *self)
{
    const int count = signal->count, bins = count / 2 + 1;
    float *a = self->power, *b = self->chirp, energy = 0;
    int size = 2;
    if (count < 8) return;
    while (size < count + bins - 1) size *= 2;
    for (int i = 0, square = 0; i < count; square = (square + 2 * i + 1) % (2 * count), i++) {
        const float weight = hs_kaiser((float)(2 * i - count) / (float)count);
        const int mirror = (size - i) % size;
        float c, s;
        hs_turn(square, 2 * count, &c, &s);
        energy += weight * weight;
        a[2 * i] = signal->samples[i] * weight * c, a[2 * i + 1] = -signal->samples[i] * weight * s;
        b[2 * mirror] = c, b[2 * mirror + 1] = s;
        if (i < bins) b[2 * i] = c, b[2 * i + 1] = s;
    }
    hs_fft(a, size);
    hs_fft(b, size);
    for (int k = 0; k < 2 * size; k += 2) { /* conjugated, so that the next transform inverts */
        const float re = a[k] * b[k] - a[k + 1] * b[k + 1], im = a[k] * b[k + 1] + a[k + 1] * b[k];
        a[k] = re, a[k + 1] = -im;
    }
    hs_fft(a, size);
    hs_power(a, bins, a);
    const float scale = 2 / (HS_RATE * energy) / (float)size / (float)size;
    for (int k = 0; k < bins; k++) {
        a[k] *= k == 0 || 2 * k == count ? scale / 2 : scale;
        if (a[k] > self->highest) self->highest = a[k];
    }
    self->step = (float)HS_RATE / (float)count;
    self->samples = count;
    self->bins = self->highest > 0 ? bins : 0;
}

//@ helper sum
static float hs_sum(const float *values, int start, int stop)
{
    float total = 0;
    for (int k = start; k < stop; k++) total += values[k];
    return total;
}

//@ helper bins needs spectrum
/* The first bin at or above `hertz`, and the first above it. */
#define HS_BIN_FROM(spectrum, hertz) (((hertz) * (spectrum)->samples + HS_RATE - 1) / HS_RATE)
#define HS_BIN_PAST(spectrum, hertz) ((hertz) * (spectrum)->samples / HS_RATE + 1)

//@ stage magnitude(spectrum)
typedef struct {
    float values[HS_MAX_SAMPLES / 2 + 1];
    int bins;
} hs_magnitude_t;

static void hs_magnitude(const hs_spectrum_t *spectrum, hs_magnitude_t *self)
{
    self->bins = spectrum->bins;
    for (int k = 0; k < self->bins; k++) self->values[k] = sqrtf(spectrum->power[k]);
}

//@ stage cumulative(spectrum)
typedef struct {
    float below[HS_MAX_SAMPLES / 2 + 1], step;
    int bins;
} hs_cumulative_t;

static void hs_cumulative(const hs_spectrum_t *spectrum, hs_cumulative_t *self)
{
    float total = 0, lost = 0; /* compensated, since one bin more or less shows in a percentile */
    self->bins = spectrum->bins, self->step = spectrum->step;
    for (int k = 0; k < self->bins; k++) {
        const float term = spectrum->power[k] - lost;
        self->below[k] = total + term;
        lost = (self->below[k] - total) - term;
        total = self->below[k];
    }
}

//@ helper percentile needs cumulative
static float hs_percentile(const hs_cumulative_t *cumulative, float share)
{
    int low = 0, high = cumulative->bins - 1;
    if (high < 0) return NAN;
    const float goal = share * cumulative->below[high];
    while (low < high) {
        const int middle = (low + high) / 2;
        if (cumulative->below[middle] < goal) low = middle + 1;
        else high = middle;
    }
    return (float)low * cumulative->step;
}

//@ stage moments(spectrum) needs sum
typedef struct {
    float mean, second, third, fourth;
} hs_moments_t;

static void hs_moments(const hs_spectrum_t *spectrum, hs_moments_t *self)
{
    const float total = hs_sum(spectrum->power, 0, spectrum->bins);
    float mean = 0, second = 0, third = 0, fourth = 0;
    for (int k = 0; k < spectrum->bins; k++) mean += (float)k * spectrum->power[k];
    mean *= spectrum->step / total;
    for (int k = 0; k < spectrum->bins; k++) {
        const float offset = (float)k * spectrum->step - mean;
        const float weighted = offset * offset * spectrum->power[k];
        second += weighted, third += weighted * offset, fourth += weighted * offset * offset;
    }
    self->mean = mean;
    self->second = second / total, self->third = third / total, self->fourth = fourth / total;
}
