//@ stage band_shares(bands, breath_weights)
/* The breath's level in the lowest and the highest band, less that of the three between. */
typedef struct {
    float low, high;
} hs_band_shares_t;

static void hs_band_shares(const hs_bands_t *bands, const hs_breath_weights_t *weights, hs_band_shares_t *self)
{
    if (!bands->frames) self->low = self->high = NAN;
    for (int k = 0; k < bands->frames; k++) {
        const float middle = (bands->levels[1][k] + bands->levels[2][k] + bands->levels[3][k]) / 3;
        self->low += weights->values[k] * (bands->levels[0][k] - middle);
        self->high += weights->values[k] * (bands->levels[4][k] - middle);
    }
}

//@ feature low_band_share(band_shares)
static void hs_low_band_share(const hs_band_shares_t *shares, float *out)
{
    *out = shares->low;
}

//@ feature high_band_share(band_shares)
static void hs_high_band_share(const hs_band_shares_t *shares, float *out)
{
    *out = shares->high;
}

//@ stage low_ripples(bands)
typedef struct {
    float values[HS_BAND_FRAMES];
    int frames;
} hs_low_ripples_t;

static void hs_low_ripples(const hs_bands_t *bands, hs_low_ripples_t *self)
{
    self->frames = bands->frames;
    for (int k = 0; k < 16 * bands->frames; k++) self->values[k / 16] += bands->ripples[1][k] * bands->ripples[1][k];
    for (int k = 0; k < bands->frames; k++) self->values[k] = sqrtf(self->values[k] / 16);
}

//@ feature low_band_ripple(low_ripples) needs smoothed
static void hs_low_band_ripple(const hs_low_ripples_t *ripples, float *out)
{
    const int count = ripples->frames;
    float least = 1e30f, total = 0;
    if (!count) return;
    for (int k = 0; k < count; k++) least = fminf(least, hs_smoothed(ripples->values, k, count));
    for (int k = 0; k < count; k++) total += expf(10 * (least - hs_smoothed(ripples->values, k, count)));
    *out = least - logf(total / (float)count) / 10;
}

//@ feature level_swing(bands) needs smoothed
static void hs_level_swing(const hs_bands_t *bands, float *out)
{
    const int count = bands->frames;
    for (int band = 0; band < 5 && count; band++) {
        float mean = 0, variance = 0;
        for (int k = 0; k < count; k++) mean += hs_smoothed(bands->levels[band], k, count) / (float)count;
        for (int k = 0; k < count; k++) {
            const float swing = hs_smoothed(bands->levels[band], k, count) - mean;
            variance += swing * swing / (float)count;
        }
        out[band] = logf(0.1f + sqrtf(variance));
    }
}
