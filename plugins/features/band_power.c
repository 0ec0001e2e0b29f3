//@ feature psd(spectrum) needs sum
static void hs_psd(const hs_spectrum_t *spectrum, float *out)
{
    /* A band is 1950 / 32 Hz, which is 39 / 5120 of the rate. With under 2 bins, it may be empty. */
    int empty = !spectrum->bins;
    for (int band = 0; band < 32 && !empty; band++) {
        const int start = (39 * band * spectrum->samples + 5119) / 5120;
        const int stop = (39 * (band + 1) * spectrum->samples + 5119) / 5120;
        out[band] = hs_sum(spectrum->power, start, stop) / (float)(stop - start);
        empty = stop == start;
    }
    for (int band = 0; band < 32 && empty; band++) out[band] = NAN;
}

//@ feature power_ratio(spectrum) needs sum bins
static void hs_power_ratio(const hs_spectrum_t *spectrum, float *out)
{
    const int start = HS_BIN_FROM(spectrum, 60), stop = HS_BIN_PAST(spectrum, 900);
    float highest = -1;
    for (int k = HS_BIN_FROM(spectrum, 250); k < HS_BIN_PAST(spectrum, 800); k++)
        if (spectrum->power[k] > highest) highest = spectrum->power[k];
    if (highest >= 0) *out = highest * (float)(stop - start) / hs_sum(spectrum->power, start, stop);
}

//@ feature band_power(spectrum) needs sum bins
static void hs_band_power(const hs_spectrum_t *spectrum, float *out)
{
    const int start = HS_BIN_FROM(spectrum, 150), stop = HS_BIN_PAST(spectrum, 2000);
    if (spectrum->bins) *out = hs_sum(spectrum->power, start, stop) * spectrum->step;
}
