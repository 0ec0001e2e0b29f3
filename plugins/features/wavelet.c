//@ table db4 = [pywt.Wavelet("db4").rec_lo, pywt.Wavelet("db4").rec_hi]
//@ table db8 = [pywt.Wavelet("db8").rec_lo, pywt.Wavelet("db8").rec_hi]

//@ helper wavelet_levels
/* The levels run sample by sample, so that no band is stored. For `taps` of a power of two, each has
   3 * taps of memory: its last inputs twice, so that they always lie in a row, and then its first
   inputs, which are mirrored before its start. The band after the last level is the approximation. */
typedef struct {
    float count, total, absolute, square;
    int fed, pushed;
} hs_wavelet_band_t;

static void hs_wavelet_feed(const float *bank, int taps, int levels, hs_wavelet_band_t *band, float *memory, float value);

static void hs_wavelet_add(hs_wavelet_band_t *band, float value)
{
    band->count += 1, band->total += value, band->absolute += fabsf(value), band->square += value * value;
}

/* Take the next value of a level's extended input. Every second one gives an output. */
static void hs_wavelet_push(const float *bank, int taps, int levels, hs_wavelet_band_t *band, float *memory, float value)
{
    const int pushed = ++band->pushed;
    float *row = memory + ((pushed - 1) & (taps - 1)), smooth = 0, detail = 0;
    row[0] = row[taps] = value;
    if (pushed < taps || pushed & 1) return;
    for (int k = 0; k < taps; k++) smooth += bank[k] * row[1 + k], detail += bank[taps + k] * row[1 + k];
    hs_wavelet_add(band, detail);
    if (levels > 1) hs_wavelet_feed(bank, taps, levels - 1, band + 1, memory + 3 * taps, smooth);
    else hs_wavelet_add(band + 1, smooth);
}

static void hs_wavelet_feed(const float *bank, int taps, int levels, hs_wavelet_band_t *band, float *memory, float value)
{
    float *first = memory + 2 * taps;
    if (band->fed == taps - 2) {
        hs_wavelet_push(bank, taps, levels, band, memory, value);
        return;
    }
    first[band->fed++] = value;
    for (int k = 2 - taps; k < taps - 2 && band->fed == taps - 2; k++)
        hs_wavelet_push(bank, taps, levels, band, memory, first[k < 0 ? -1 - k : k]);
}

static void hs_wavelet_levels(
    const hs_signal_t *signal, const float *bank, int taps, int levels, hs_wavelet_band_t *band, float *memory)
{
    if (signal->count < 4 << levels) return;
    for (int i = 0; i < signal->count; i++) hs_wavelet_feed(bank, taps, levels, band, memory, signal->samples[i]);
    for (; levels; levels--, band++, memory += 3 * taps) { /* mirror each level's end */
        float *last = memory + 2 * taps;
        for (int k = 0; k < taps; k++) last[k] = memory[(band->pushed & (taps - 1)) + k];
        for (int k = taps - 1; k > 0; k--) hs_wavelet_push(bank, taps, levels, band, memory, last[k]);
    }
}

#define HS_BAND_MEAN(band) ((band)->absolute / (band)->count)
#define HS_BAND_ENERGY(band) ((band)->square / (band)->count)
#define HS_BAND_STD(band) (sqrtf((band)->square * (band)->count - (band)->total * (band)->total) / (band)->count)
#define HS_BAND_RATIO(band) (HS_BAND_MEAN(band) / HS_BAND_MEAN((band) + 1))

//@ stage wavelet_bands(signal) needs wavelet_levels db4
typedef struct {
    hs_wavelet_band_t bands[6];
    float memory[5 * 3 * 8];
} hs_wavelet_bands_t;

static void hs_wavelet_bands(const hs_signal_t *signal, hs_wavelet_bands_t *self)
{
    hs_wavelet_levels(signal, hs_db4, 8, 5, self->bands, self->memory);
}

//@ stage wavelet7_bands(signal) needs wavelet_levels db8
typedef struct {
    hs_wavelet_band_t bands[8];
    float memory[7 * 3 * 16];
} hs_wavelet7_bands_t;

static void hs_wavelet7_bands(const hs_signal_t *signal, hs_wavelet7_bands_t *self)
{
    hs_wavelet_levels(signal, hs_db8, 16, 7, self->bands, self->memory);
}

//@ feature wavelet_mean(wavelet_bands)
static void hs_wavelet_mean(const hs_wavelet_bands_t *levels, float *out)
{
    for (int k = 0; k < 5; k++) out[k] = HS_BAND_MEAN(levels->bands + k);
}

//@ feature wavelet_energy(wavelet_bands)
static void hs_wavelet_energy(const hs_wavelet_bands_t *levels, float *out)
{
    for (int k = 0; k < 5; k++) out[k] = HS_BAND_ENERGY(levels->bands + k);
}

//@ feature wavelet_std(wavelet_bands)
static void hs_wavelet_std(const hs_wavelet_bands_t *levels, float *out)
{
    for (int k = 0; k < 5; k++) out[k] = HS_BAND_STD(levels->bands + k);
}

//@ feature wavelet_ratio(wavelet_bands)
static void hs_wavelet_ratio(const hs_wavelet_bands_t *levels, float *out)
{
    for (int k = 0; k < 5; k++) out[k] = HS_BAND_RATIO(levels->bands + k);
}

//@ feature wavelet7(wavelet7_bands)
static void hs_wavelet7(const hs_wavelet7_bands_t *levels, float *out)
{
    for (int k = 0; k < 5; k++) {
        const hs_wavelet_band_t *band = levels->bands + 2 + k;
        out[k] = HS_BAND_MEAN(band), out[5 + k] = HS_BAND_ENERGY(band), out[10 + k] = HS_BAND_STD(band);
        if (k < 4) out[15 + k] = HS_BAND_RATIO(band);
    }
}
