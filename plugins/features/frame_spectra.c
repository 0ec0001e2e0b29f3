//@ table hann_240 = np.hanning(241)[:240] / 2
//@ table turns_240 = np.exp(2j * np.pi * np.arange(240) / 240).view(float)

//@ helper fft_120 needs turns_240
/* Fourier transform of 120 complex values, in rounds of 2, 3, 4 and 5 (Stockham). `spare` is as large. */
static void hs_fft_120(float *z, float *spare)
{
    for (int radix = 2, done = 1; radix <= 5; done *= radix++) {
        const int apart = 120 / radix;
        for (int j = 0; j < apart; j++) {
            const int k = j % done;
            for (int part = 0; part < radix; part++) {
                const int step = (k + part * done) * (2 * apart / done);
                float re = z[2 * j], im = z[2 * j + 1], *out = spare + 2 * ((j - k) * radix + k + part * done);
                for (int r = 1, turn = step; r < radix; r++, turn += turn + step < 240 ? step : step - 240) {
                    const float *x = z + 2 * (j + r * apart), *w = hs_turns_240 + 2 * turn;
                    re += x[0] * w[0] + x[1] * w[1], im += x[1] * w[0] - x[0] * w[1];
                }
                out[0] = re, out[1] = im;
            }
        }
        float *const filled = spare;
        spare = z, z = filled;
    }
}

//@ frames spectrum_30ms(signal) needs fft_120 hann_240
/* Hann frames of 30 ms, 10 ms apart: 121 bins and their total. Silent frames are passed over. */
#define HS_HERTZ_30MS (HS_RATE / 240.0f)
typedef struct {
    float bins[242], power[240], total;
    int next;
} hs_spectrum_30ms_t;

static int hs_spectrum_30ms(const hs_signal_t *signal, hs_spectrum_30ms_t *self, int frame)
{
    float *z = self->bins, total = 0;
    for ((void)frame; !(total > 0); self->next += 80) {
        if (self->next + 240 > signal->count) return 0;
        for (int i = 0; i < 240; i++) z[i] = signal->samples[self->next + i] * hs_hann_240[i];
        hs_fft_120(z, self->power);
        z[240] = z[0], z[241] = z[1];
        for (int k = 0; k <= 120; k++) {
            const float *a = z + 2 * k, *b = z + 240 - 2 * k, *w = hs_turns_240 + 2 * k;
            const float odd_re = a[1] + b[1], odd_im = b[0] - a[0];
            const float re = a[0] + b[0] + w[0] * odd_re + w[1] * odd_im, im = a[1] - b[1] + w[0] * odd_im - w[1] * odd_re;
            total += self->power[k] = re * re + im * im;
        }
    }
    self->total = total;
    return 1;
}

//@ stage magnitudes_30ms(spectrum_30ms)
typedef struct {
    float values[121], total;
} hs_magnitudes_30ms_t;

static void hs_magnitudes_30ms(const hs_spectrum_30ms_t *spectrum, hs_magnitudes_30ms_t *self)
{
    float total = 0;
    for (int k = 0; k < 121; k++) total += self->values[k] = sqrtf(spectrum->power[k]);
    self->total = total;
}

//@ stage frame_powers(spectrum_30ms)
typedef struct {
    float weighted, total;
} hs_frame_powers_t;

static void hs_frame_powers(const hs_spectrum_30ms_t *spectrum, hs_frame_powers_t *self)
{
    float weighted = 0;
    for (int k = 1; k < 121; k++) weighted += (float)k * spectrum->power[k];
    self->weighted += weighted, self->total += spectrum->total;
}

//@ stage frame_levels(magnitudes_30ms)
/* Here and below, each member but `frames` is a sum over frames. */
typedef struct {
    float mean, std, skewness, kurtosis, crest, frames, uneven;
} hs_frame_levels_t;

static void hs_frame_levels(const hs_magnitudes_30ms_t *frame, hs_frame_levels_t *self)
{
    const float mean = frame->total / 121, scale = 1 / mean; /* so that no fourth power underflows */
    float second = 0, third = 0, fourth = 0, highest = 0;
    for (int k = 0; k < 121; k++) {
        const float offset = frame->values[k] * scale - 1, square = offset * offset;
        second += square, third += square * offset, fourth += square * square;
        if (offset > highest) highest = offset;
    }
    const float std = sqrtf(second / 121);
    self->mean += mean, self->std += std * mean, self->crest += highest + 1, self->frames += 1;
    if (!(second > 0)) return;
    self->skewness += third / (second * std), self->kurtosis += 121 * fourth / (second * second), self->uneven += 1;
}

//@ stage frame_places(magnitudes_30ms)
typedef struct {
    float centroid, spread, slope, frames;
} hs_frame_places_t;

static void hs_frame_places(const hs_magnitudes_30ms_t *frame, hs_frame_places_t *self)
{
    float first = 0, second = 0;
    for (int k = 1; k < 121; k++) first += (float)k * frame->values[k], second += (float)(k * k) * frame->values[k];
    const float centroid = first / frame->total, variance = second / frame->total - centroid * centroid;
    self->centroid += centroid, self->spread += variance > 0 ? sqrtf(variance) : 0, self->frames += 1;
    self->slope += (first - 60 * frame->total) / 147620; /* the sum of (k - 60)^2 */
}

//@ stage frame_steps(magnitudes_30ms)
typedef struct {
    float before[121], distance, frames;
} hs_frame_steps_t;

static void hs_frame_steps(const hs_magnitudes_30ms_t *frame, hs_frame_steps_t *self)
{
    float squares = 0;
    for (int k = 0; k < 121; k++) {
        const float step = frame->values[k] - self->before[k];
        squares += step * step, self->before[k] = frame->values[k];
    }
    if (self->frames++ > 0) self->distance += sqrtf(squares);
}

//@ stage frame_edges(magnitudes_30ms)
typedef struct {
    float rolloff, frames;
} hs_frame_edges_t;

static void hs_frame_edges(const hs_magnitudes_30ms_t *frame, hs_frame_edges_t *self)
{
    int k = 0;
    for (float below = frame->values[0]; k < 120 && below < 0.95f * frame->total;) below += frame->values[++k];
    self->rolloff += (float)k, self->frames += 1;
}

//@ stage frame_logs(spectrum_30ms) needs quick_log
typedef struct {
    float flatness, frames;
} hs_frame_logs_t;

static void hs_frame_logs(const hs_spectrum_30ms_t *spectrum, hs_frame_logs_t *self)
{
    const float scale = 121 / spectrum->total;
    float total = 0;
    for (int k = 0; k < 121; k++) {
        const float relative = spectrum->power[k] * scale;
        total += hs_quick_log(relative > 1e-10f ? relative : 1e-10f);
    }
    self->flatness += expf(total / 121), self->frames += 1;
}

//@ stage frame_falls(magnitudes_30ms)
typedef struct {
    float decrease, frames;
} hs_frame_falls_t;

static void hs_frame_falls(const hs_magnitudes_30ms_t *frame, hs_frame_falls_t *self)
{
    float weighted = 0, total = 0;
    for (int k = 1; k < 121; k++) weighted += (frame->values[k] - frame->values[0]) / (float)k, total += frame->values[k];
    if (total > 0) self->decrease += weighted / total, self->frames += 1;
}

//@ feature average_frequency(frame_powers)
static void hs_average_frequency(const hs_frame_powers_t *sums, float *out)
{
    *out = HS_HERTZ_30MS * sums->weighted / sums->total;
}

//@ feature frame_mean(frame_levels)
static void hs_frame_mean(const hs_frame_levels_t *sums, float *out)
{
    *out = sums->mean / sums->frames;
}

//@ feature frame_std(frame_levels)
static void hs_frame_std(const hs_frame_levels_t *sums, float *out)
{
    *out = sums->std / sums->frames;
}

//@ feature frame_skewness(frame_levels)
static void hs_frame_skewness(const hs_frame_levels_t *sums, float *out)
{
    *out = sums->skewness / sums->uneven;
}

//@ feature frame_kurtosis(frame_levels)
static void hs_frame_kurtosis(const hs_frame_levels_t *sums, float *out)
{
    *out = sums->kurtosis / sums->uneven - 3;
}

//@ feature frame_crest(frame_levels)
static void hs_frame_crest(const hs_frame_levels_t *sums, float *out)
{
    *out = sums->crest / sums->frames;
}

//@ feature frame_centroid(frame_places)
static void hs_frame_centroid(const hs_frame_places_t *sums, float *out)
{
    *out = HS_HERTZ_30MS * sums->centroid / sums->frames;
}

//@ feature frame_spread(frame_places)
static void hs_frame_spread(const hs_frame_places_t *sums, float *out)
{
    *out = HS_HERTZ_30MS * sums->spread / sums->frames;
}

//@ feature frame_slope(frame_places)
static void hs_frame_slope(const hs_frame_places_t *sums, float *out)
{
    *out = sums->slope / (HS_HERTZ_30MS * sums->frames);
}

//@ feature frame_flux(frame_steps)
static void hs_frame_flux(const hs_frame_steps_t *sums, float *out)
{
    if (sums->frames > 1) *out = sums->distance / (sums->frames - 1);
}

//@ feature frame_rolloff(frame_edges)
static void hs_frame_rolloff(const hs_frame_edges_t *sums, float *out)
{
    *out = HS_HERTZ_30MS * sums->rolloff / sums->frames;
}

//@ feature frame_flatness(frame_logs)
static void hs_frame_flatness(const hs_frame_logs_t *sums, float *out)
{
    *out = sums->flatness / sums->frames;
}

//@ feature frame_decrease(frame_falls)
static void hs_frame_decrease(const hs_frame_falls_t *sums, float *out)
{
    *out = sums->decrease / sums->frames;
}
