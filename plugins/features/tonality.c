//@ table hann_256 = np.hanning(257)[:256]
//@ table ase_bins = np.ceil(ASE_EDGES * 256 / rate - 1e-9)

//@ frames stft_32ms(signal) needs rfft hann_256
/* Hann frames of 32 ms, 8 ms apart: 129 complex bins. */
typedef struct {
    float bins[258];
} hs_stft_32ms_t;

static int hs_stft_32ms(const hs_signal_t *signal, hs_stft_32ms_t *self, int frame)
{
    if (64 * frame + 256 > signal->count) return 0;
    hs_rfft(signal->samples + 64 * frame, 1, hs_hann_256, 256, 256, self->bins);
    return 1;
}

//@ stage power_32ms(stft_32ms) needs power
typedef struct {
    float power[129];
} hs_power_32ms_t;

static void hs_power_32ms(const hs_stft_32ms_t *stft, hs_power_32ms_t *self)
{
    hs_power(stft->bins, 129, self->power);
}

//@ helper predict_bins
/* log10 of the unpredictability of `count` bins, weighted by power or else by magnitude; NaN for
   silence. `last` and `before` hold the magnitudes and unit phasors of the two earlier frames, and
   `before` receives this one's. */
static float hs_predict_bins(const float *z, int count, float (*last)[3], float (*before)[3], int by_power)
{
    float weighted = 0, total = 0;
    for (int k = 0; k < count; k++) {
        const float re = z[2 * k], im = z[2 * k + 1], *one = last[k];
        float *two = before[k];
        const float square = re * re + im * im, radius = sqrtf(square), guess = 2 * one[0] - two[0];
        const float cos2 = one[1] * one[1] - one[2] * one[2], sin2 = 2 * one[1] * one[2];
        const float miss_re = re - guess * (cos2 * two[1] + sin2 * two[2]);
        const float miss_im = im - guess * (sin2 * two[1] - cos2 * two[2]);
        const float inverse = 1 / (radius + 1e-30f), weight = by_power ? square : radius;
        weighted += weight * sqrtf(miss_re * miss_re + miss_im * miss_im) / (radius + fabsf(guess) + 1e-30f);
        total += weight;
        two[0] = radius, two[1] = re * inverse, two[2] = im * inverse;
    }
    return total > 0 ? logf(weighted > 1e-6f * total ? weighted / total : 1e-6f) * 0.434294482f : NAN;
}

//@ stage unpredictability(stft_32ms) needs predict_bins
typedef struct {
    float past[2][129][3], total, used;
    int frames;
} hs_unpredictability_t;

static void hs_unpredictability(const hs_stft_32ms_t *stft, hs_unpredictability_t *self)
{
    const int oldest = self->frames & 1;
    const float value = hs_predict_bins(stft->bins, 129, self->past[!oldest], self->past[oldest], 1);
    if (++self->frames > 2 && !isnan(value)) self->total += value, self->used += 1;
}

//@ feature tonality_index(unpredictability)
static void hs_tonality_index(const hs_unpredictability_t *frames, float *out)
{
    *out = frames->total / frames->used;
}

//@ stage envelope_steps(power_32ms) needs sum ase_bins
typedef struct {
    float total, used;
} hs_envelope_steps_t;

static void hs_envelope_steps(const hs_power_32ms_t *frame, hs_envelope_steps_t *self)
{
    float steps = 0, whole = 0, before = 0;
    for (int band = 0; band < 12; band++) {
        const float inside = hs_sum(frame->power, (int)hs_ase_bins[band], (int)hs_ase_bins[band + 1]);
        if (band) steps += fabsf(inside - before);
        whole += inside, before = inside;
    }
    if (whole > 0) self->total += steps / whole, self->used += 1;
}

//@ feature ase_flux(envelope_steps)
static void hs_ase_flux(const hs_envelope_steps_t *frames, float *out)
{
    *out = frames->total / frames->used;
}

//@ stage peak_entropies(power_32ms)
typedef struct {
    float total, used, lowest, highest;
} hs_peak_entropies_t;

static void hs_peak_entropies(const hs_power_32ms_t *frame, hs_peak_entropies_t *self)
{
    const float *power = frame->power;
    float peaks[64], top = 0, total = 0, weighted = 0;
    int count = 0;
    for (int k = 1; k < 128; k++) {
        if (power[k] > power[k - 1] && power[k] >= power[k + 1]) {
            peaks[count++] = power[k];
            if (power[k] > top) top = power[k];
        }
    }
    if (!count) return;
    for (int k = 0; k < count; k++) {
        const float share = peaks[k] / top;
        if (share >= 0.01f) total += share, weighted += share * logf(share);
    }
    const float bits = (logf(total) - weighted / total) * 1.44269504f;
    if (self->used == 0 || bits < self->lowest) self->lowest = bits;
    if (bits > self->highest) self->highest = bits;
    self->total += bits, self->used += 1;
}

//@ feature entropy_mean(peak_entropies) tolerance 0.01
/* Rounding can move a peak across the 20 dB line, hence the wider tolerance. */
static void hs_entropy_mean(const hs_peak_entropies_t *frames, float *out)
{
    *out = frames->total / frames->used;
}

//@ feature entropy_difference(peak_entropies) tolerance 0.01
static void hs_entropy_difference(const hs_peak_entropies_t *frames, float *out)
{
    if (frames->used > 0) *out = frames->highest - frames->lowest;
}

//@ feature entropy_ratio(peak_entropies) tolerance 0.01
static void hs_entropy_ratio(const hs_peak_entropies_t *frames, float *out)
{
    if (frames->used > 0) *out = frames->highest / (frames->lowest > 0.1f ? frames->lowest : 0.1f);
}
