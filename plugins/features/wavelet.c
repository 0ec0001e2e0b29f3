//@ table db4 = [pywt.Wavelet("db4").rec_lo, pywt.Wavelet("db4").rec_hi]

//@ stage wavelet_bands(signal) needs db4
/* The five levels run sample by sample, so that no band is stored. Band 5 is A5. */
typedef struct {
    float recent[5][16]; /* a level's last 8 inputs, twice, so that they always lie in a row */
    float first[5][6];   /* its first inputs, which are mirrored before its start */
    int fed[5], pushed[5];
    float count[6], total[6], absolute[6], square[6];
} hs_wavelet_bands_t;

static void hs_wavelet_feed(hs_wavelet_bands_t *self, int level, float value);

static void hs_wavelet_add(hs_wavelet_bands_t *self, int band, float value)
{
    self->count[band] += 1, self->total[band] += value;
    self->absolute[band] += fabsf(value), self->square[band] += value * value;
}

/* Take the next value of a level's extended input. Every second one gives an output. */
static void hs_wavelet_push(hs_wavelet_bands_t *self, int level, float value)
{
    const int pushed = ++self->pushed[level];
    float *row = self->recent[level] + ((pushed - 1) & 7), smooth = 0, detail = 0;
    row[0] = row[8] = value;
    if (pushed < 8 || pushed & 1) return;
    for (int k = 0; k < 8; k++) smooth += hs_db4[k] * row[1 + k], detail += hs_db4[8 + k] * row[1 + k];
    hs_wavelet_add(self, level, detail);
    if (level < 4) hs_wavelet_feed(self, level + 1, smooth);
    else hs_wavelet_add(self, 5, smooth);
}

static void hs_wavelet_feed(hs_wavelet_bands_t *self, int level, float value)
{
    if (self->fed[level] == 6) {
        hs_wavelet_push(self, level, value);
        return;
    }
    self->first[level][self->fed[level]++] = value;
    for (int k = -6; k < 6 && self->fed[level] == 6; k++)
        hs_wavelet_push(self, level, self->first[level][k < 0 ? -1 - k : k]);
}

static void hs_wavelet_bands(const hs_signal_t *signal, hs_wavelet_bands_t *self)
{
    if (signal->count < 128) return;
    for (int i = 0; i < signal->count; i++) hs_wavelet_feed(self, 0, signal->samples[i]);
    for (int level = 0; level < 5; level++) { /* mirror each level's end */
        float last[8];
        for (int k = 0; k < 8; k++) last[k] = self->recent[level][(self->pushed[level] & 7) + k];
        for (int k = 7; k > 0; k--) hs_wavelet_push(self, level, last[k]);
    }
}

//@ feature wavelet_mean(wavelet_bands)
static void hs_wavelet_mean(const hs_wavelet_bands_t *bands, float *out)
{
    for (int k = 0; k < 5; k++) out[k] = bands->absolute[k] / bands->count[k];
}

//@ feature wavelet_energy(wavelet_bands)
static void hs_wavelet_energy(const hs_wavelet_bands_t *bands, float *out)
{
    for (int k = 0; k < 5; k++) out[k] = bands->square[k] / bands->count[k];
}

//@ feature wavelet_std(wavelet_bands)
static void hs_wavelet_std(const hs_wavelet_bands_t *bands, float *out)
{
    for (int k = 0; k < 5; k++) {
        const float mean = bands->total[k] / bands->count[k];
        out[k] = sqrtf(bands->square[k] / bands->count[k] - mean * mean);
    }
}

//@ feature wavelet_ratio(wavelet_bands)
static void hs_wavelet_ratio(const hs_wavelet_bands_t *bands, float *out)
{
    for (int k = 0; k < 5; k++)
        out[k] = bands->absolute[k] * bands->count[k + 1] / (bands->count[k] * bands->absolute[k + 1]);
}
