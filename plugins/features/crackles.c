//@ helper kept_within
static inline float hs_kept_within(float value, float least, float most)
{
    return value < least ? least : value > most ? most : value;
}

//@ helper breath_spikes needs kept_within
/* The weighted mean of one band's kurtoses, each kept within two limits. */
static float hs_breath_spikes(const float *kurtoses, const float *weights, int count, float least, float most)
{
    float total = count ? 0 : NAN;
    for (int k = 0; k < count; k++) total += weights[k] * hs_kept_within(kurtoses[k], least, most);
    return total;
}

//@ feature crackle_density(bands, breath_weights) needs breath_spikes
static void hs_crackle_density(const hs_bands_t *bands, const hs_breath_weights_t *weights, float *out)
{
    *out = hs_breath_spikes(bands->kurtoses[5], weights->values, bands->frames, 0, 0.45f);
}

//@ feature crackle_strength(bands, breath_weights) needs breath_spikes
static void hs_crackle_strength(const hs_bands_t *bands, const hs_breath_weights_t *weights, float *out)
{
    *out = hs_breath_spikes(bands->kurtoses[5], weights->values, bands->frames, 0.15f, 0.9f);
}

//@ feature band_spikes(bands, breath_weights) needs breath_spikes
static void hs_band_spikes(const hs_bands_t *bands, const hs_breath_weights_t *weights, float *out)
{
    for (int band = 0; band < 5; band++)
        out[band] = hs_breath_spikes(bands->kurtoses[band], weights->values, bands->frames, 0, 0.7f);
}

//@ stage frame_spikes(bands) needs kept_within
typedef struct {
    float values[HS_BAND_FRAMES];
    int frames;
} hs_frame_spikes_t;

static void hs_frame_spikes(const hs_bands_t *bands, hs_frame_spikes_t *self)
{
    self->frames = bands->frames;
    for (int band = 2; band < 5; band++)
        for (int k = 0; k < bands->frames; k++)
            self->values[k] += hs_kept_within(bands->kurtoses[band][k], 0, 0.7f) / 3;
}

//@ feature crackle_contrast(frame_spikes, breath_weights)
static void hs_crackle_contrast(const hs_frame_spikes_t *spikes, const hs_breath_weights_t *weights, float *out)
{
    if (spikes->frames) *out = 0;
    for (int k = 0; k < spikes->frames; k++)
        *out += spikes->values[k] * (weights->values[k] - 1 / (float)spikes->frames);
}

//@ feature crackle_lateness(frame_spikes, breath_weights)
static void hs_crackle_lateness(const hs_frame_spikes_t *spikes, const hs_breath_weights_t *weights, float *out)
{
    if (spikes->frames) *out = 0;
    for (int k = 2; k < spikes->frames; k++)
        *out += spikes->values[k] * weights->values[k - 2] - spikes->values[k - 2] * weights->values[k];
}

//@ feature crackle_attack(bands)
static void hs_crackle_attack(const hs_bands_t *bands, float *out)
{
    const float *ripples = bands->ripples[5], *levels = bands->levels[5];
    const float count = (float)(16 * bands->frames - 6);
    float second = 0, third = 0;
    if (!bands->frames) return;
    for (int k = 6; k < 16 * bands->frames; k++) {
        const float change = ripples[k] - ripples[k - 2] + (levels[k / 16] - levels[(k - 2) / 16]);
        second += change * change;
        third += change * change * change;
    }
    second = second / count + 0.01f;
    *out = third / count / (second * sqrtf(second));
}
