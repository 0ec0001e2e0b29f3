/* Steps and filters work in place. */

//@ table bandpass_poles = sections(rate, low=low, high=high, order=order)[:, 4:]
//@ table bandpass_gain = sections(rate, low=low, high=high, order=order)[:, 0].prod()

//@ filter bandpass needs bandpass_poles bandpass_gain
/* A Butterworth band-pass has its zeros at 0 Hz and half the rate, so every section can have the
   numerator 1 - z^-2. That comes first, and removes an offset exactly. */
typedef struct {
    float newer, older, sums[HS_COUNT_bandpass_poles / 2][2];
    int started;
} hs_bandpass_t;

/* One sample through the first section's numerator, and then through the transposed sections. */
HS_INLINE float hs_bandpass_sample(float sample, hs_bandpass_t *state)
{
    float value = (sample - state->older) * hs_bandpass_gain[0];
    state->older = state->newer, state->newer = sample;
    for (int k = 0; k < HS_COUNT_bandpass_poles / 2; k++) {
        float *sums = state->sums[k];
        const float out = value - sums[0], fed_back = hs_bandpass_poles[2 * k + 1] * out;
        sums[0] = sums[1] + hs_bandpass_poles[2 * k] * out;
        sums[1] = k ? value + fed_back : fed_back;
        value = out;
    }
    return value;
}

static void hs_bandpass(float *x, int count, hs_bandpass_t *self)
{
    if (!self->started) self->newer = self->older = x[0], self->started = 1;
    hs_bandpass_t state = *self; /* a copy can stay in registers */
    for (; count >= 8; count -= 8, x += 8)
        HS_UNROLLED for (int i = 0; i < 8; i++) x[i] = hs_bandpass_sample(x[i], &state);
    HS_ROLLED for (; count > 0; count--, x++) *x = hs_bandpass_sample(*x, &state);
    *self = state;
}

//@ fixed table bandpass_sections = integer_sections(sections(rate, low=low, high=high, order=order))

//@ fixed filter bandpass needs bandpass_sections
/* The same sections, transposed. An output is multiplied in two halves, to stay in 32 bits. */
typedef struct {
    int32_t sums[HS_COUNT_bandpass_sections / 3][2];
    int started;
} hs_bandpass_t;

HS_INLINE void hs_bandpass_section(int32_t *x, const int32_t *end, const int32_t *section, int32_t *sums)
{
    const int32_t a1 = section[0], a2 = section[1], shift = section[2];
    int32_t first = sums[0], second = sums[1];
    while (x < end) {
        const int32_t in = *x >> shift, out = in - first, high = out >> 14, low = out & 16383;
        *x++ = out;
        first = second + high * a1 + (low * a1 >> 14);
        second = in + high * a2 + (low * a2 >> 14);
    }
    sums[0] = first, sums[1] = second;
}

static void hs_bandpass(int32_t *x, int count, hs_bandpass_t *self)
{
    enum { SECTIONS = HS_COUNT_bandpass_sections / 3 };
    const int32_t *end = x + count, gain = hs_bandpass_sections[3 * SECTIONS];
    if (!self->started) self->sums[0][0] = self->sums[0][1] = x[0] >> hs_bandpass_sections[2], self->started = 1;
    HS_UNROLLED for (int k = 0; k < SECTIONS; k++) hs_bandpass_section(x, end, hs_bandpass_sections + 3 * k, self->sums[k]);
    for (; x < end; x++) *x = (*x >> 14) * gain + ((*x & 16383) * gain >> 14);
}

//@ step normalise
static void hs_normalise(float *x, int count)
{
    float peak = 0;
    for (int i = 0; i < count; i++)
        if (fabsf(x[i]) > peak) peak = fabsf(x[i]);
    const float scale = peak > 0 ? 1 / peak : 0;
    for (int i = 0; i < count; i++) x[i] *= scale;
}
