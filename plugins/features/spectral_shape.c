//@ feature spectral_centroid(moments)
static void hs_spectral_centroid(const hs_moments_t *moments, float *out)
{
    *out = moments->mean;
}

//@ feature spectral_spread(moments)
static void hs_spectral_spread(const hs_moments_t *moments, float *out)
{
    *out = sqrtf(moments->second);
}

//@ feature spectral_skewness(moments)
static void hs_spectral_skewness(const hs_moments_t *moments, float *out)
{
    *out = moments->third / (moments->second * sqrtf(moments->second));
}

//@ feature spectral_kurtosis(moments)
static void hs_spectral_kurtosis(const hs_moments_t *moments, float *out)
{
    *out = moments->fourth / (moments->second * moments->second);
}

//@ feature spectral_crest(spectrum) needs sum
static void hs_spectral_crest(const hs_spectrum_t *spectrum, float *out)
{
    *out = spectrum->highest * (float)spectrum->bins / hs_sum(spectrum->power, 0, spectrum->bins);
}

//@ feature spectral_flatness(spectrum) needs sum
static void hs_spectral_flatness(const hs_spectrum_t *spectrum, float *out)
{
    const float bins = (float)spectrum->bins, least = 1e-10f * spectrum->highest;
    const float scale = bins / hs_sum(spectrum->power, 0, spectrum->bins);
    float logs = 0;
    for (int k = 0; k < spectrum->bins; k++)
        logs += logf(scale * (spectrum->power[k] > least ? spectrum->power[k] : least));
    *out = expf(logs / bins);
}

//@ feature spectral_slope(spectrum)
static void hs_spectral_slope(const hs_spectrum_t *spectrum, float *out)
{
    const float bins = (float)spectrum->bins, middle = (bins - 1) / 2;
    float along = 0;
    for (int k = 0; k < spectrum->bins; k++) along += ((float)k - middle) * spectrum->power[k];
    *out = 12 * along / (bins * (bins * bins - 1) * spectrum->step);
}

//@ feature spectral_decrease(magnitude) needs sum
static void hs_spectral_decrease(const hs_magnitude_t *magnitude, float *out)
{
    float total = 0;
    for (int k = 1; k < magnitude->bins; k++)
        total += (magnitude->values[k] - magnitude->values[0]) / (float)k;
    *out = total / hs_sum(magnitude->values, 1, magnitude->bins);
}

//@ feature spectral_brightness(spectrum, magnitude) needs sum bins
static void hs_spectral_brightness(
    const hs_spectrum_t *spectrum, const hs_magnitude_t *magnitude, float *out)
{
    const int edge = HS_BIN_PAST(spectrum, 1500);
    const float above = hs_sum(magnitude->values, edge, magnitude->bins);
    *out = above / (above + hs_sum(magnitude->values, 0, edge));
}

//@ feature spectral_irregularity(magnitude) tolerance 0.01
static void hs_spectral_irregularity(const hs_magnitude_t *magnitude, float *out)
{
    const float *a = magnitude->values;
    float steps = 0, squares = 0, before = -1;
    for (int k = 1; k + 1 < magnitude->bins; k++) {
        if (a[k] > a[k - 1] && a[k] >= a[k + 1]) {
            if (before >= 0) steps += (a[k] - before) * (a[k] - before);
            squares += a[k] * a[k];
            before = a[k];
        }
    }
    *out = steps / squares;
}
