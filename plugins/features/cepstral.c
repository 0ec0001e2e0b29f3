//@ table hamming_200 = np.hamming(201)[:200]
//@ table mel_corners = mel_edges(rate) * 256 / rate
//@ table mel_cosines = cosines(MEL_FILTERS)

//@ frames spectrum_25ms(signal) needs rfft power hamming_200
/* The power of Hamming frames of 25 ms, 10 ms apart: 129 bins. */
typedef struct {
    float power[258];
} hs_spectrum_25ms_t;

static int hs_spectrum_25ms(const hs_signal_t *signal, hs_spectrum_25ms_t *self, int frame)
{
    if (80 * frame + 200 > signal->count) return 0;
    hs_rfft(signal->samples + 80 * frame, 1, hs_hamming_200, 200, 256, self->power);
    hs_power(self->power, 129, self->power);
    return 1;
}

//@ stage mel_logs(spectrum_25ms) needs mel_corners
typedef struct {
    float total[26], frames;
    int heard;
} hs_mel_logs_t;

static void hs_mel_logs(const hs_spectrum_25ms_t *spectrum, hs_mel_logs_t *self)
{
    /* Between two corners, one filter falls as the next rises. */
    float risen = 0;
    for (int corner = 0, k = 0; corner < 27; corner++) {
        const float low = hs_mel_corners[corner], high = hs_mel_corners[corner + 1];
        float rising = 0, falling = 0;
        for (; k <= (int)high; k++) {
            rising += ((float)k - low) * spectrum->power[k];
            falling += (high - (float)k) * spectrum->power[k];
        }
        const float energy = (risen + falling / (high - low)) / 256;
        if (corner) self->total[corner - 1] += logf(energy > 1e-12f ? energy : 1e-12f);
        self->heard |= energy > 0;
        risen = rising / (high - low);
    }
    self->frames += 1;
}

//@ feature mfcc(mel_logs) needs mel_cosines
static void hs_mfcc(const hs_mel_logs_t *logs, float *out)
{
    for (int row = 0; row < 13 && logs->heard; row++) {
        float total = 0;
        for (int k = 0; k < 26; k++) total += hs_mel_cosines[26 * row + k] * logs->total[k];
        out[row] = total / logs->frames;
    }
}

//@ table gammatone_spans = [np.flatnonzero(row)[[0, -1]] + (0, 1) for row in audible_gammatones(rate)]
//@ table gammatone_weights = [weight for weight in audible_gammatones(rate).flat if weight]
//@ table gammatone_cosines = cosines(GAMMATONE_FILTERS)

//@ stage gammatone_roots(spectrum_25ms) needs gammatone_spans gammatone_weights quick_log
typedef struct {
    float total[64], frames;
} hs_gammatone_roots_t;

static void hs_gammatone_roots(const hs_spectrum_25ms_t *spectrum, hs_gammatone_roots_t *self)
{
    const float *weight = hs_gammatone_weights;
    for (int channel = 0; channel < 64; channel++) {
        const int stop = (int)hs_gammatone_spans[2 * channel + 1];
        float energy = 0;
        for (int k = (int)hs_gammatone_spans[2 * channel]; k < stop; k++) energy += *weight++ * spectrum->power[k];
        if (energy > 1e-37f) self->total[channel] += expf(hs_quick_log(energy) / 6);
    }
    self->frames += 1;
}

//@ feature gfcc(gammatone_roots) needs gammatone_cosines
static void hs_gfcc(const hs_gammatone_roots_t *roots, float *out)
{
    for (int row = 0; row < 13; row++) {
        float total = 0;
        for (int k = 0; k < 64; k++) total += hs_gammatone_cosines[64 * row + k] * roots->total[k];
        out[row] = total / roots->frames;
    }
}
