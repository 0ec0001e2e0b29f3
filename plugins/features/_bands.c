//@ table band_filters = filter_table(rate)

//@ helper smoothed
/* A frame's mean with its neighbours, of `count` frames. */
static float hs_smoothed(const float *values, int frame, int count)
{
    if (count == 1) return values[0];
    if (frame == 0) return (values[0] + values[1]) / 2;
    if (frame == count - 1) return (values[frame - 1] + values[frame]) / 2;
    return (values[frame - 1] + values[frame] + values[frame + 1]) / 3;
}

//@ stage bands(signal) needs band_filters quick_log
/* Six bands in frames of 16 blocks of 4 ms. `frames` is 0 for a sound that is silent or too short. */
#define HS_BAND_FRAMES (HS_MAX_SAMPLES / 512 + 1)
typedef struct {
    float levels[6][HS_BAND_FRAMES], kurtoses[6][HS_BAND_FRAMES], ripples[6][16 * HS_BAND_FRAMES];
    int frames;
} hs_bands_t;

static float hs_bands_deviation(const hs_signal_t *signal)
{
    const float count = (float)signal->count;
    float mean = 0, squares = 0;
    for (int i = 0; i < signal->count; i++) mean += signal->samples[i] - signal->samples[0];
    mean /= count;
    for (int i = 0; i < signal->count; i++) {
        const float offset = signal->samples[i] - signal->samples[0] - mean;
        squares += offset * offset;
    }
    return sqrtf(squares / count);
}

/* Both sections have the numerator 1 - z^-2. Each array has the last two values at one stage. */
static void hs_bands_one(const hs_signal_t *signal, int band, float scale, hs_bands_t *self)
{
    const float *filter = hs_band_filters + 5 * band, *x = signal->samples, gain = scale * filter[4];
    float in[2] = {x[0], x[0]}, middle[2] = {0, 0}, out[2] = {0, 0};
    for (int frame = 0; frame < self->frames; frame++) {
        float *logs = self->ripples[band] + 16 * frame, second = 0, fourth = 0, level = 0;
        for (int block = 0; block < 16; block++) {
            float squares = 0;
            for (int i = 0; i < 32; i++, x++) {
                const float first = (*x - in[1]) - filter[0] * middle[0] - filter[1] * middle[1];
                const float both = (first - middle[1]) - filter[2] * out[0] - filter[3] * out[1];
                const float value = gain * (band == 5 ? (both - out[0]) - (out[0] - out[1]) : both);
                in[1] = in[0], in[0] = *x;
                middle[1] = middle[0], middle[0] = first;
                out[1] = out[0], out[0] = both;
                squares += value * value;
                fourth += value * value * value * value;
            }
            second += squares;
            logs[block] = hs_quick_log(squares / 32 + 1e-10f);
            level += logs[block] / 16;
        }
        for (int block = 0; block < 16; block++) logs[block] -= level;
        second = second / 512 + 1e-10f;
        self->levels[band][frame] = level;
        self->kurtoses[band][frame] = hs_quick_log((fourth / 1536 + 1e-20f) / (second * second));
    }
}

static void hs_bands(const hs_signal_t *signal, hs_bands_t *self)
{
    if (signal->count < 512) return;
    const float deviation = hs_bands_deviation(signal);
    if (!(deviation > 0)) return;
    self->frames = signal->count / 512;
    for (int band = 0; band < 6; band++) hs_bands_one(signal, band, 1 / deviation, self);
}

//@ stage breath_weights(bands) needs smoothed
typedef struct {
    float values[HS_BAND_FRAMES];
} hs_breath_weights_t;

static void hs_breath_weights(const hs_bands_t *bands, hs_breath_weights_t *self)
{
    const int count = bands->frames;
    float *weights = self->values, mean = 0, variance = 0, total = 0;
    for (int k = 0; k < count; k++) {
        weights[k] = hs_smoothed(bands->levels[2], k, count);
        mean += weights[k] / (float)count;
    }
    for (int k = 0; k < count; k++) variance += (weights[k] - mean) * (weights[k] - mean) / (float)count;
    const float loud = mean + 0.7f * sqrtf(variance);
    for (int k = 0; k < count; k++) {
        weights[k] = weights[k] < loud ? expf(2 * (weights[k] - loud)) : 1;
        total += weights[k];
    }
    for (int k = 0; k < count; k++) weights[k] /= total;
}
