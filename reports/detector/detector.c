/* Written by lungsound-harness. Do not build with -ffast-math: undefined values are NaN. */
#include "detector.h"

#include <math.h>
#include <string.h>

static const float hs_bandpass_poles[8] = {
    -5.9194386e-01f, 1.2923774e-01f, -7.0873344e-01f, 5.2736866e-01f, -1.8781564e+00f,
    8.826244e-01f, -1.9525766e+00f, 9.565367e-01f
};

static const float hs_bandpass_gain[1] = {
    2.5249839e-02f
};

/* A Butterworth band-pass has its zeros at 0 Hz and half the rate, so every section can have the
   numerator 1 - z^-2. That comes first, and removes an offset exactly. */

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

/* ln x to 2e-6 for a positive normal x, with no division. The polynomial is a minimax fit. */
static inline float hs_quick_log(float x)
{
    union { float value; int32_t bits; } word = {x};
    const int32_t exponent = (word.bits - 0x3F3504F3) >> 23;
    word.bits -= exponent * 0x800000; /* now within a factor sqrt(2) of 1 */
    const float t = word.value - 1, higher = -0.25472486f + t * (0.22330055f - t * 0.14319734f);
    return 0.693147181f * (float)exponent + t * (1.00001278f + t * (-0.49985051f + t * (0.33225874f + t * higher)));
}

typedef float hs_wide_t, hs_squared_t, hs_sizes_t;

static const float hs_sines[384] = {
    0.0f, 1.2271538e-02f, 2.4541229e-02f, 3.6807224e-02f, 4.9067676e-02f, 6.1320737e-02f,
    7.356457e-02f, 8.579731e-02f, 9.801714e-02f, 1.10222206e-01f, 1.2241068e-01f, 1.345807e-01f,
    1.4673047e-01f, 1.5885815e-01f, 1.7096189e-01f, 1.8303989e-01f, 1.9509032e-01f, 2.0711137e-01f,
    2.1910124e-01f, 2.310581e-01f, 2.4298018e-01f, 2.5486565e-01f, 2.6671275e-01f, 2.785197e-01f,
    2.9028466e-01f, 3.0200595e-01f, 3.1368175e-01f, 3.253103e-01f, 3.3688986e-01f, 3.4841868e-01f,
    3.5989505e-01f, 3.713172e-01f, 3.8268343e-01f, 3.9399204e-01f, 4.052413e-01f, 4.1642955e-01f,
    4.2755508e-01f, 4.3861625e-01f, 4.4961134e-01f, 4.6053872e-01f, 4.7139674e-01f, 4.8218378e-01f,
    4.928982e-01f, 5.0353837e-01f, 5.1410276e-01f, 5.2458966e-01f, 5.3499764e-01f, 5.45325e-01f,
    5.5557024e-01f, 5.657318e-01f, 5.7580817e-01f, 5.8579785e-01f, 5.956993e-01f, 6.0551107e-01f,
    6.152316e-01f, 6.248595e-01f, 6.343933e-01f, 6.4383155e-01f, 6.5317285e-01f, 6.624158e-01f,
    6.71559e-01f, 6.80601e-01f, 6.8954057e-01f, 6.9837624e-01f, 7.0710677e-01f, 7.1573085e-01f,
    7.242471e-01f, 7.326543e-01f, 7.409511e-01f, 7.491364e-01f, 7.572088e-01f, 7.6516724e-01f,
    7.7301043e-01f, 7.807372e-01f, 7.883464e-01f, 7.958369e-01f, 8.032075e-01f, 8.1045717e-01f,
    8.175848e-01f, 8.245893e-01f, 8.314696e-01f, 8.382247e-01f, 8.448536e-01f, 8.513552e-01f,
    8.577286e-01f, 8.6397284e-01f, 8.7008697e-01f, 8.760701e-01f, 8.819213e-01f, 8.8763964e-01f,
    8.932243e-01f, 8.986745e-01f, 9.039893e-01f, 9.09168e-01f, 9.142098e-01f, 9.191139e-01f,
    9.238795e-01f, 9.285061e-01f, 9.329928e-01f, 9.37339e-01f, 9.4154406e-01f, 9.456073e-01f,
    9.4952816e-01f, 9.53306e-01f, 9.5694035e-01f, 9.604305e-01f, 9.6377605e-01f, 9.6697646e-01f,
    9.7003126e-01f, 9.7293997e-01f, 9.757021e-01f, 9.783174e-01f, 9.8078525e-01f, 9.831055e-01f,
    9.8527765e-01f, 9.873014e-01f, 9.891765e-01f, 9.9090266e-01f, 9.9247956e-01f, 9.93907e-01f,
    9.951847e-01f, 9.963126e-01f, 9.9729043e-01f, 9.981181e-01f, 9.9879545e-01f, 9.9932235e-01f,
    9.996988e-01f, 9.999247e-01f, 1.0e+00f, 9.999247e-01f, 9.996988e-01f, 9.9932235e-01f,
    9.9879545e-01f, 9.981181e-01f, 9.9729043e-01f, 9.963126e-01f, 9.951847e-01f, 9.93907e-01f,
    9.9247956e-01f, 9.9090266e-01f, 9.891765e-01f, 9.873014e-01f, 9.8527765e-01f, 9.831055e-01f,
    9.8078525e-01f, 9.783174e-01f, 9.757021e-01f, 9.7293997e-01f, 9.7003126e-01f, 9.6697646e-01f,
    9.6377605e-01f, 9.604305e-01f, 9.5694035e-01f, 9.53306e-01f, 9.4952816e-01f, 9.456073e-01f,
    9.4154406e-01f, 9.37339e-01f, 9.329928e-01f, 9.285061e-01f, 9.238795e-01f, 9.191139e-01f,
    9.142098e-01f, 9.09168e-01f, 9.039893e-01f, 8.986745e-01f, 8.932243e-01f, 8.8763964e-01f,
    8.819213e-01f, 8.760701e-01f, 8.7008697e-01f, 8.6397284e-01f, 8.577286e-01f, 8.513552e-01f,
    8.448536e-01f, 8.382247e-01f, 8.314696e-01f, 8.245893e-01f, 8.175848e-01f, 8.1045717e-01f,
    8.032075e-01f, 7.958369e-01f, 7.883464e-01f, 7.807372e-01f, 7.7301043e-01f, 7.6516724e-01f,
    7.572088e-01f, 7.491364e-01f, 7.409511e-01f, 7.326543e-01f, 7.242471e-01f, 7.1573085e-01f,
    7.0710677e-01f, 6.9837624e-01f, 6.8954057e-01f, 6.80601e-01f, 6.71559e-01f, 6.624158e-01f,
    6.5317285e-01f, 6.4383155e-01f, 6.343933e-01f, 6.248595e-01f, 6.152316e-01f, 6.0551107e-01f,
    5.956993e-01f, 5.8579785e-01f, 5.7580817e-01f, 5.657318e-01f, 5.5557024e-01f, 5.45325e-01f,
    5.3499764e-01f, 5.2458966e-01f, 5.1410276e-01f, 5.0353837e-01f, 4.928982e-01f, 4.8218378e-01f,
    4.7139674e-01f, 4.6053872e-01f, 4.4961134e-01f, 4.3861625e-01f, 4.2755508e-01f, 4.1642955e-01f,
    4.052413e-01f, 3.9399204e-01f, 3.8268343e-01f, 3.713172e-01f, 3.5989505e-01f, 3.4841868e-01f,
    3.3688986e-01f, 3.253103e-01f, 3.1368175e-01f, 3.0200595e-01f, 2.9028466e-01f, 2.785197e-01f,
    2.6671275e-01f, 2.5486565e-01f, 2.4298018e-01f, 2.310581e-01f, 2.1910124e-01f, 2.0711137e-01f,
    1.9509032e-01f, 1.8303989e-01f, 1.7096189e-01f, 1.5885815e-01f, 1.4673047e-01f, 1.345807e-01f,
    1.2241068e-01f, 1.10222206e-01f, 9.801714e-02f, 8.579731e-02f, 7.356457e-02f, 6.1320737e-02f,
    4.9067676e-02f, 3.6807224e-02f, 2.4541229e-02f, 1.2271538e-02f, 1.2246469e-16f, -1.2271538e-02f,
    -2.4541229e-02f, -3.6807224e-02f, -4.9067676e-02f, -6.1320737e-02f, -7.356457e-02f,
    -8.579731e-02f, -9.801714e-02f, -1.10222206e-01f, -1.2241068e-01f, -1.345807e-01f,
    -1.4673047e-01f, -1.5885815e-01f, -1.7096189e-01f, -1.8303989e-01f, -1.9509032e-01f,
    -2.0711137e-01f, -2.1910124e-01f, -2.310581e-01f, -2.4298018e-01f, -2.5486565e-01f,
    -2.6671275e-01f, -2.785197e-01f, -2.9028466e-01f, -3.0200595e-01f, -3.1368175e-01f,
    -3.253103e-01f, -3.3688986e-01f, -3.4841868e-01f, -3.5989505e-01f, -3.713172e-01f,
    -3.8268343e-01f, -3.9399204e-01f, -4.052413e-01f, -4.1642955e-01f, -4.2755508e-01f,
    -4.3861625e-01f, -4.4961134e-01f, -4.6053872e-01f, -4.7139674e-01f, -4.8218378e-01f,
    -4.928982e-01f, -5.0353837e-01f, -5.1410276e-01f, -5.2458966e-01f, -5.3499764e-01f,
    -5.45325e-01f, -5.5557024e-01f, -5.657318e-01f, -5.7580817e-01f, -5.8579785e-01f,
    -5.956993e-01f, -6.0551107e-01f, -6.152316e-01f, -6.248595e-01f, -6.343933e-01f,
    -6.4383155e-01f, -6.5317285e-01f, -6.624158e-01f, -6.71559e-01f, -6.80601e-01f, -6.8954057e-01f,
    -6.9837624e-01f, -7.0710677e-01f, -7.1573085e-01f, -7.242471e-01f, -7.326543e-01f,
    -7.409511e-01f, -7.491364e-01f, -7.572088e-01f, -7.6516724e-01f, -7.7301043e-01f,
    -7.807372e-01f, -7.883464e-01f, -7.958369e-01f, -8.032075e-01f, -8.1045717e-01f, -8.175848e-01f,
    -8.245893e-01f, -8.314696e-01f, -8.382247e-01f, -8.448536e-01f, -8.513552e-01f, -8.577286e-01f,
    -8.6397284e-01f, -8.7008697e-01f, -8.760701e-01f, -8.819213e-01f, -8.8763964e-01f,
    -8.932243e-01f, -8.986745e-01f, -9.039893e-01f, -9.09168e-01f, -9.142098e-01f, -9.191139e-01f,
    -9.238795e-01f, -9.285061e-01f, -9.329928e-01f, -9.37339e-01f, -9.4154406e-01f, -9.456073e-01f,
    -9.4952816e-01f, -9.53306e-01f, -9.5694035e-01f, -9.604305e-01f, -9.6377605e-01f,
    -9.6697646e-01f, -9.7003126e-01f, -9.7293997e-01f, -9.757021e-01f, -9.783174e-01f,
    -9.8078525e-01f, -9.831055e-01f, -9.8527765e-01f, -9.873014e-01f, -9.891765e-01f,
    -9.9090266e-01f, -9.9247956e-01f, -9.93907e-01f, -9.951847e-01f, -9.963126e-01f,
    -9.9729043e-01f, -9.981181e-01f, -9.9879545e-01f, -9.9932235e-01f, -9.996988e-01f,
    -9.999247e-01f
};

static const float hs_turns_128[98] = {
    9.9879545e-01f, 4.9067676e-02f, 9.951847e-01f, 9.801714e-02f, 9.891765e-01f, 1.4673047e-01f,
    9.8078525e-01f, 1.9509032e-01f, 9.7003126e-01f, 2.4298018e-01f, 9.5694035e-01f, 2.9028466e-01f,
    9.4154406e-01f, 3.3688986e-01f, 9.951847e-01f, 9.801714e-02f, 9.8078525e-01f, 1.9509032e-01f,
    9.5694035e-01f, 2.9028466e-01f, 9.238795e-01f, 3.8268343e-01f, 8.819213e-01f, 4.7139674e-01f,
    8.314696e-01f, 5.5557024e-01f, 7.7301043e-01f, 6.343933e-01f, 9.891765e-01f, 1.4673047e-01f,
    9.5694035e-01f, 2.9028466e-01f, 9.039893e-01f, 4.2755508e-01f, 8.314696e-01f, 5.5557024e-01f,
    7.409511e-01f, 6.71559e-01f, 6.343933e-01f, 7.7301043e-01f, 5.1410276e-01f, 8.577286e-01f,
    9.8078525e-01f, 1.9509032e-01f, 9.238795e-01f, 3.8268343e-01f, 8.314696e-01f, 5.5557024e-01f,
    7.0710677e-01f, 7.0710677e-01f, 5.5557024e-01f, 8.314696e-01f, 3.8268343e-01f, 9.238795e-01f,
    1.9509032e-01f, 9.8078525e-01f, 9.7003126e-01f, 2.4298018e-01f, 8.819213e-01f, 4.7139674e-01f,
    7.409511e-01f, 6.71559e-01f, 5.5557024e-01f, 8.314696e-01f, 3.3688986e-01f, 9.4154406e-01f,
    9.801714e-02f, 9.951847e-01f, -1.4673047e-01f, 9.891765e-01f, 9.5694035e-01f, 2.9028466e-01f,
    8.314696e-01f, 5.5557024e-01f, 6.343933e-01f, 7.7301043e-01f, 3.8268343e-01f, 9.238795e-01f,
    9.801714e-02f, 9.951847e-01f, -1.9509032e-01f, 9.8078525e-01f, -4.7139674e-01f, 8.819213e-01f,
    9.4154406e-01f, 3.3688986e-01f, 7.7301043e-01f, 6.343933e-01f, 5.1410276e-01f, 8.577286e-01f,
    1.9509032e-01f, 9.8078525e-01f, -1.4673047e-01f, 9.891765e-01f, -4.7139674e-01f, 8.819213e-01f,
    -7.409511e-01f, 6.71559e-01f
};

/* The Fourier transform of 128 real values, in two rounds: eight of 16 values, and then across those. */

/* Multiply a complex value by cosine - i sine, of an angle in 512ths of a circle, under 256. */
HS_INLINE void hs_turned(hs_number_t *z, int angle)
{
    const hs_number_t re = z[0], im = z[1], cosine = hs_sines[angle + 128], sine = hs_sines[angle];
    z[0] = HS_TIMES(re, cosine) + HS_TIMES(im, sine), z[1] = HS_TIMES(im, cosine) - HS_TIMES(re, sine);
}

/* The transform of every second one of eight complex values. */
HS_INLINE void hs_fft_4(const hs_number_t *in, hs_number_t *out)
{
    for (int part = 0; part < 2; part++) {
        const hs_number_t even = in[part] + in[8 + part], odd = in[4 + part] + in[12 + part];
        const hs_number_t gap = in[part] - in[8 + part], cross = part ? in[12] - in[4] : in[5] - in[13];
        out[part] = even + odd, out[4 + part] = even - odd;
        out[2 + part] = gap + cross, out[6 + part] = gap - cross;
    }
}

/* The transform of eight complex values. */
HS_INLINE void hs_fft_8(const hs_number_t *in, hs_number_t *out)
{
    hs_number_t even[8], odd[8];
    hs_fft_4(in, even), hs_fft_4(in + 2, odd);
    const hs_number_t turned[8] = {
        odd[0], odd[1], HS_TIMES(odd[2] + odd[3], HS_ROOT_HALF), HS_TIMES(odd[3] - odd[2], HS_ROOT_HALF),
        odd[5], -odd[4], HS_TIMES(odd[7] - odd[6], HS_ROOT_HALF), HS_TIMES(odd[6] + odd[7], -HS_ROOT_HALF)};
    HS_UNROLLED for (int k = 0; k < 8; k++) out[k] = even[k] + turned[k], out[8 + k] = even[k] - turned[k];
}

/* The transform of every second one of 16 real values: the real bins 0 and 4, then the bins 1 to 3. */
HS_INLINE void hs_rfft_8(const hs_number_t *in, hs_number_t *out)
{
    hs_number_t sums[4], gaps[4];
    HS_UNROLLED for (int k = 0; k < 4; k++) sums[k] = in[2 * k] + in[2 * k + 8], gaps[k] = in[2 * k] - in[2 * k + 8];
    const hs_number_t even = sums[0] + sums[2], odd = sums[1] + sums[3];
    const hs_number_t re = HS_TIMES(gaps[1] - gaps[3], HS_ROOT_HALF), im = HS_TIMES(gaps[1] + gaps[3], -HS_ROOT_HALF);
    out[0] = even + odd, out[1] = even - odd;
    out[2] = gaps[0] + re, out[3] = im - gaps[2];
    out[4] = sums[0] - sums[2], out[5] = sums[3] - sums[1];
    out[6] = gaps[0] - re, out[7] = im + gaps[2];
}

/* Of 16 real values: the sums of the even and of the odd ones, then the bins 1 to 7. */
HS_INLINE void hs_rfft_16(const hs_number_t *in, hs_number_t *out)
{
    hs_number_t even[8], odd[8];
    hs_rfft_8(in, even), hs_rfft_8(in + 1, odd);
    out[0] = even[0], out[1] = odd[0];
    out[8] = even[1], out[9] = -odd[1];
    HS_UNROLLED for (int k = 2; k < 8; k += 2) {
        hs_turned(odd + k, 16 * k);
        out[k] = even[k] + odd[k], out[k + 1] = even[k + 1] + odd[k + 1];
        out[16 - k] = even[k] - odd[k], out[17 - k] = odd[k + 1] - even[k + 1];
    }
}

HS_INLINE void hs_put_bin(hs_number_t *bin, hs_number_t re, hs_number_t im, int adds)
{
    bin[0] = adds ? bin[0] + re : re, bin[1] = adds ? bin[1] + im : im;
}

/* The second round. The first put hs_rfft_16 of the values j, j + 8, ... j + 120 at the place 16 j of `z`.
   It sets the bins from 1 up to `stop`, rounded up to a multiple of 16, or `adds` to them.
   Integers were at most 2^20 times a Hann window. */
HS_INLINE void hs_rfft_128(const hs_number_t *z, hs_number_t *bins, int stop, int adds)
{
    hs_number_t in[16], out[16];
    /* The sums are the 128 values folded into 16, which have every eighth bin. */
    HS_UNROLLED for (int j = 0; j < 8; j++) in[j] = z[16 * j], in[j + 8] = z[16 * j + 1];
    hs_rfft_16(in, out);
    HS_UNROLLED for (int m = 1; m < 8; m++)
        if (m / 2 * 16 < stop) hs_put_bin(bins + 16 * m, out[2 * m], out[2 * m + 1], adds);
    HS_ROLLED for (int k = 1; k < 8; k++) {
        const hs_number_t *column = z + 2 * k, *w = hs_turns_128 + 14 * (k - 1);
        in[0] = column[0], in[1] = column[1];
        HS_UNROLLED for (int j = 2; j < 16; j += 2) {
            const hs_number_t re = column[8 * j], im = column[8 * j + 1];
            in[j] = HS_DOT(re, w[j - 2], im, w[j - 1], 7), in[j + 1] = HS_DOT(im, w[j - 2], -re, w[j - 1], 7);
        }
        hs_fft_8(in, out);
        /* These are the bins k, k + 16, ... k + 112. Those over 64 mirror ones below it. */
        HS_UNROLLED for (int m = 0; m < 4; m++) {
            if (16 * m >= stop) continue;
            hs_put_bin(bins + 2 * (16 * m + k), out[2 * m], out[2 * m + 1], adds);
            hs_put_bin(bins + 2 * (16 * m + 16 - k), out[14 - 2 * m], -out[15 - 2 * m], adds);
        }
    }
}

static const float hs_tone_window[129] = {
    0.0f, 1.5059065e-04f, 6.022719e-04f, 1.3547717e-03f, 2.4076367e-03f, 3.7602326e-03f,
    5.411745e-03f, 7.3611788e-03f, 9.60736e-03f, 1.2148935e-02f, 1.4984373e-02f, 1.8111967e-02f,
    2.1529833e-02f, 2.523591e-02f, 2.9227968e-02f, 3.35036e-02f, 3.8060233e-02f, 4.2895123e-02f,
    4.8005354e-02f, 5.338785e-02f, 5.903937e-02f, 6.49565e-02f, 7.113569e-02f, 7.757322e-02f,
    8.4265195e-02f, 9.120759e-02f, 9.8396234e-02f, 1.0582679e-01f, 1.13494776e-01f, 1.2139558e-01f,
    1.2952444e-01f, 1.3787647e-01f, 1.4644662e-01f, 1.5522973e-01f, 1.6422053e-01f, 1.7341357e-01f,
    1.8280336e-01f, 1.923842e-01f, 2.0215034e-01f, 2.120959e-01f, 2.2221488e-01f, 2.325012e-01f,
    2.4294862e-01f, 2.5355092e-01f, 2.6430163e-01f, 2.7519435e-01f, 2.8622246e-01f, 2.9737934e-01f,
    3.0865827e-01f, 3.2005247e-01f, 3.3155507e-01f, 3.4315914e-01f, 3.5485765e-01f, 3.666436e-01f,
    3.785099e-01f, 3.9044937e-01f, 4.0245485e-01f, 4.1451904e-01f, 4.2663476e-01f, 4.3879467e-01f,
    4.5099142e-01f, 4.632177e-01f, 4.7546616e-01f, 4.877294e-01f, 5.0e-01f, 5.122706e-01f,
    5.245338e-01f, 5.3678226e-01f, 5.4900855e-01f, 5.612053e-01f, 5.733652e-01f, 5.854809e-01f,
    5.9754515e-01f, 6.095506e-01f, 6.2149006e-01f, 6.333564e-01f, 6.451423e-01f, 6.5684086e-01f,
    6.6844493e-01f, 6.799475e-01f, 6.913417e-01f, 7.026207e-01f, 7.1377754e-01f, 7.2480565e-01f,
    7.3569834e-01f, 7.464491e-01f, 7.5705135e-01f, 7.674988e-01f, 7.777851e-01f, 7.879041e-01f,
    7.9784966e-01f, 8.076158e-01f, 8.1719667e-01f, 8.265864e-01f, 8.357795e-01f, 8.4477025e-01f,
    8.535534e-01f, 8.6212355e-01f, 8.704756e-01f, 8.786044e-01f, 8.8650525e-01f, 8.941732e-01f,
    9.0160376e-01f, 9.0879244e-01f, 9.157348e-01f, 9.2242676e-01f, 9.288643e-01f, 9.350435e-01f,
    9.4096065e-01f, 9.466122e-01f, 9.5199466e-01f, 9.5710486e-01f, 9.6193975e-01f, 9.664964e-01f,
    9.70772e-01f, 9.747641e-01f, 9.7847015e-01f, 9.8188806e-01f, 9.8501563e-01f, 9.878511e-01f,
    9.903926e-01f, 9.926388e-01f, 9.9458826e-01f, 9.962398e-01f, 9.975924e-01f, 9.9864525e-01f,
    9.9939775e-01f, 9.9984944e-01f, 1.0e+00f
};

/* A sample under its weight, and how much a frame is amplified for that: ln of the gain in power. */
/* ln (SILENCE size)^2 for 128 samples. */
static int hs_tone_gain(const float *frame, int size)
{
    return (void)frame, (void)size, 0;
}

/* The power takes the place of the transform. */
typedef union { hs_number_t z[128]; hs_squared_t power[64]; } hs_tone_room_t;

/* The power of bins 3 up to `stop` (64 at most) of a Hann frame of 128, 256 or 512 samples, floored.
   Returns what to add to its logarithms. Each transform takes one of the frame's interleaved series
   of 128 samples, so no work goes into higher bins. `bins` is room for 64 values, or 128 if `stop` is over 32. */
HS_ROUTINE hs_number_t hs_tone_power(const hs_number_t *frame, int size, int stop, hs_tone_room_t *room, hs_number_t *bins)
{
    const int series = size / 128, stride = 512 / HS_THIN / size, gain = hs_tone_gain(frame, size);
    hs_squared_t total = 0;
    for (int first = series - 1; first >= 0; first--) {
        HS_ROLLED for (int j = 0; j < 8; j++) {
            const int start = first + series * j;
            /* The table has the window's rising half, which read backwards is its falling half. */
            const hs_number_t *rising = hs_tone_window + stride * start, *falling = hs_tone_window + 256 / HS_THIN - stride * start;
            const hs_number_t *x = frame + start;
            hs_number_t in[16];
            HS_UNROLLED for (int k = 0; k < 8; k++) {
                in[k] = HS_TAPER(x[k * (size / 16)], rising[k * (32 / HS_THIN)], gain);
                in[k + 8] = HS_TAPER(x[(k + 8) * (size / 16)], falling[-k * (32 / HS_THIN)], gain);
            }
            hs_rfft_16(in, room->z + 16 * j);
        }
        hs_rfft_128(room->z, bins, stop, first < series - 1);
        if (first == 0) break;
        /* What is summed so far starts one sample after the next series. */
        HS_ROLLED for (int k = 3; k < stop; k++) hs_turned(bins + 2 * k, k * (512 / size));
    }
    for (int k = 3; k < stop; k++) total += room->power[k] = HS_SQUARE(bins[2 * k]) + HS_SQUARE(bins[2 * k + 1]);
    const hs_number_t silence = HS_LN_SILENCE + HS_LN((hs_squared_t)(series * series));
    if (!(total > 0) || HS_LN(total) - HS_LN_GAIN(gain) <= silence) {
        HS_ROLLED for (int k = 3; k < stop; k++) room->power[k] = 1;
        return silence;
    }
    const hs_squared_t lowest = total / 1048576 + HS_LEAST;
    for (int k = 3; k < stop; k++)
        if (room->power[k] < lowest) room->power[k] = lowest;
    return -HS_LN_GAIN(gain);
}

/* How far the bin at `logs` stands over those `near` and one further away, and over its usual height. */
static inline hs_number_t hs_tone_peak(const hs_number_t *logs, int near, hs_number_t *usual, hs_number_t pace)
{
    const hs_number_t height = *logs - (logs[-near - 1] + logs[-near] + logs[near] + logs[near + 1]) / 4 - *usual;
    *usual += HS_TIMES(height, pace);
    return height > 0 ? height : 0;
}

/* A row is -1 where too few frames came before. */
static void hs_tones(const hs_number_t *frame, hs_tones_t *self, hs_number_t *row)
{
    hs_tone_room_t room;
    hs_squared_t low = 0, high = 0;
    hs_number_t logs[64];
    hs_wide_t total = 0;
    const hs_number_t offset = hs_tone_power(frame, 256 / HS_THIN, 32, &room, logs);
    /* Once the mean is full, this needs no division. */
    const hs_number_t pace = self->seen < 72 - 18 ? HS_INVERSE(18 + self->seen) : HS_INVERSE(72);
    for (int k = 3; k < 24; k++) logs[k] = HS_LN(room.power[k]);
    for (int k = 5; k < 16; k++) low += room.power[k];
    for (int k = 16; k < 32; k++) high += room.power[k];
    const hs_number_t faintest = HS_LN(low + high) - 8 * HS_ONE, level = HS_LN(high) + offset;
    HS_ROLLED for (int k = 0; k < 17; k++) {
        const hs_number_t peak = hs_tone_peak(logs + 5 + k, 1, self->usual + k, pace), audible = logs[5 + k] - faintest;
        if (peak > 0 && self->last[k] > 0 && self->before[k] > 0 && audible > 0)
            total += HS_PRODUCT(HS_PRODUCT(peak, self->last[k]), HS_PRODUCT(self->before[k], audible / 8));
        self->before[k] = self->last[k], self->last[k] = peak;
    }
    row[0] = self->seen < 2 ? -1 : HS_NARROW(total) / 17;
    row[1] = self->seen < 1 ? -1 : level > self->level ? level - self->level : self->level - level;
    self->level = level;
    self->seen += self->seen < 72 - 18;
}

static inline hs_number_t hs_voice_within(hs_number_t value, hs_number_t low, hs_number_t high)
{
    return value < low ? low : value > high ? high : value;
}

/* A dense layer of an even number of outputs. Returns the next layer's weights. */
HS_ROUTINE const hs_number_t *hs_voice_layer(
    const hs_number_t *weights, const hs_number_t *in, int inputs, hs_number_t *out, int outputs, hs_number_t low, hs_number_t high)
{
    HS_ROLLED for (const hs_number_t *end = out + outputs; out < end; out += 2) {
        const hs_number_t *next = weights + inputs + 1;
        hs_number_t first = weights[inputs] * (HS_ONE / 4), second = next[inputs] * (HS_ONE / 4);
        const hs_number_t *x = in, *last = in + inputs;
        HS_ROLLED for (const hs_number_t *near = last - 5; x < near; x += 6, weights += 6, next += 6)
            for (int k = 0; k < 6; k++) first += weights[k] * x[k], second += next[k] * x[k];
        HS_ROLLED while (x < last) first += *weights++ * *x, second += *next++ * *x, x++;
        out[0] = hs_voice_within(first / 64, low, high), out[1] = hs_voice_within(second / 64, low, high);
        weights = next + 1;
    }
    return weights;
}

/* The probability of a sixteenth of some log-odds. */
static inline hs_number_t hs_voice_chance(hs_number_t odds)
{
    const hs_number_t eased = hs_voice_within(2 * odds + HS_ONE / 2, 0, HS_ONE);
    return HS_PRODUCT(HS_PRODUCT(eased, eased), 3 * HS_ONE - 2 * eased);
}

static const float hs_voice_weights[2756] = {
    -2.0e+00f, 1.2e+01f, -1.1e+01f, -5.0e+00f, 2.0e+01f, -1.4e+01f, -1.1e+01f, -1.0e+00f, 1.2e+01f,
    -4.0e+00f, 9.0e+00f, 0.0f, -8.0e+00f, -1.2e+01f, 1.7e+01f, -8.0e+00f, 2.1e+01f, 8.0e+00f,
    -1.1e+01f, -8.0e+00f, 1.8e+01f, -3.0e+00f, 1.1e+01f, 1.0e+00f, -1.5e+01f, 7.0e+00f, 1.6e+01f,
    -3.0e+00f, 1.2e+01f, -1.4e+01f, 9.0e+00f, 1.5e+01f, -3.0e+00f, -2.1e+01f, -2.0e+00f, 3.4e+01f,
    -1.4e+01f, 8.0e+00f, -3.0e+00f, -1.4e+01f, -1.2e+01f, 2.0e+01f, -2.4e+01f, 1.7e+01f, -2.6e+01f,
    -1.3e+01f, -5.0e+00f, 1.9e+01f, -2.0e+00f, 8.0e+00f, -3.8e+01f, 1.9e+01f, -2.0e+00f, -1.0e+01f,
    1.5e+01f, 1.3e+01f, -4.2e+01f, 1.6e+01f, -1.5e+01f, -1.2e+01f, 9.0e+00f, -2.0e+00f, 1.6e+01f,
    -1.8e+01f, -2.8e+01f, -1.0e+00f, 5.0e+00f, -1.8e+01f, 6.0e+00f, -8.0e+00f, 3.0e+00f, 8.0e+00f,
    3.0e+00f, -1.0e+00f, 2.0e+01f, 1.3e+01f, 2.2e+01f, 3.0e+01f, 2.7e+01f, 1.2e+01f, 7.0e+00f,
    -1.1e+01f, -3.0e+00f, 1.0e+00f, 5.0e+00f, -9.0e+00f, 6.0e+00f, -1.5e+01f, -1.0e+00f, 2.0e+00f,
    8.0e+00f, -3.0e+00f, -2.8e+01f, 5.0e+00f, 1.0e+01f, 9.0e+00f, 1.3e+01f, 1.0e+01f, -2.0e+00f,
    3.4e+01f, 2.7e+01f, 1.6e+01f, 1.2e+01f, 3.8e+01f, 2.0e+01f, 1.0e+01f, -6.0e+00f, 2.0e+00f,
    1.0e+00f, -4.0e+00f, 0.0f, 1.2e+01f, -1.2e+01f, 1.0e+00f, -2.0e+00f, -1.4e+01f, 6.0e+00f,
    2.5e+01f, -3.4e+01f, -7.0e+00f, 8.0e+00f, -5.0e+00f, -7.0e+00f, -3.7e+01f, -2.7e+01f, -1.4e+01f,
    5.0e+00f, 4.0e+00f, 2.0e+00f, 7.0e+00f, -6.0e+00f, -2.0e+01f, 7.0e+00f, -1.2e+01f, -4.0e+00f,
    1.1e+01f, -4.0e+00f, -1.4e+01f, 1.2e+01f, -7.0e+00f, 2.0e+00f, 5.0e+00f, -1.2e+01f, -1.4e+01f,
    8.0e+00f, -8.0e+00f, 5.0e+00f, 0.0f, -2.0e+00f, -1.5e+01f, 2.0e+00f, 5.0e+00f, 2.0e+00f,
    -9.0e+00f, -3.0e+00f, -9.0e+00f, -1.5e+01f, -2.0e+00f, 2.9e+01f, -1.1e+01f, -9.0e+00f,
    -7.0e+00f, -1.6e+01f, -1.2e+01f, 2.2e+01f, 4.0e+00f, 1.0e+01f, -1.4e+01f, -6.0e+00f, -9.0e+00f,
    2.4e+01f, 1.1e+01f, 2.3e+01f, -1.9e+01f, 2.0e+00f, 2.0e+00f, 1.9e+01f, 2.0e+01f, 1.5e+01f,
    -1.2e+01f, 1.2e+01f, 5.0e+00f, 1.3e+01f, 7.0e+00f, -5.0e+00f, -4.1e+01f, 7.0e+00f, 1.0e+00f,
    1.9e+01f, 3.8e+01f, -1.2e+01f, 2.6e+01f, -2.9e+01f, 1.4e+01f, -2.8e+01f, -1.7e+01f, -3.0e+00f,
    -1.0e+01f, -3.0e+00f, -2.0e+01f, -7.0e+00f, 3.2e+01f, -4.0e+00f, 4.2e+01f, -1.8e+01f, -1.9e+01f,
    -1.3e+01f, -2.3e+01f, 1.3e+01f, 2.8e+01f, 6.0e+00f, -1.2e+01f, -1.7e+01f, -1.6e+01f, -6.0e+00f,
    2.0e+01f, -8.0e+00f, -2.9e+01f, 6.0e+00f, 1.4e+01f, 2.0e+00f, 1.5e+01f, -4.0e+00f, -7.0e+00f,
    9.0e+00f, -3.0e+01f, 1.6e+01f, -1.1e+01f, -1.8e+01f, -1.0e+01f, -2.0e+00f, 3.0e+00f, 3.0e+01f,
    -1.1e+01f, -2.0e+00f, 4.0e+00f, -3.5e+01f, 4.0e+00f, -3.3e+01f, -3.0e+00f, 1.0e+00f, 9.0e+00f,
    -2.1e+01f, -2.0e+00f, -1.2e+01f, -3.0e+00f, -9.0e+00f, -4.0e+00f, -3.0e+00f, 2.6e+01f, 1.2e+01f,
    9.0e+00f, -1.7e+01f, 1.0e+01f, -1.1e+01f, 2.3e+01f, 5.0e+00f, -1.5e+01f, -1.2e+01f, -2.7e+01f,
    1.0e+01f, -1.3e+01f, -2.5e+01f, 5.0e+00f, 1.1e+01f, 9.0e+00f, 1.1e+01f, -6.0e+00f, -9.0e+00f,
    6.0e+00f, 1.6e+01f, 1.0e+00f, 1.0e+00f, -2.4e+01f, -2.0e+01f, 9.0e+00f, 1.0e+00f, -8.0e+00f,
    4.0e+00f, -2.2e+01f, -2.0e+01f, 1.1e+01f, 1.1e+01f, 3.0e+00f, -3.0e+00f, -7.0e+00f, -8.0e+00f,
    1.6e+01f, -4.0e+00f, -3.0e+00f, -6.0e+00f, 1.0e+00f, -1.3e+01f, 1.0e+01f, 6.0e+00f, 3.0e+00f,
    -4.0e+00f, -1.1e+01f, 3.0e+00f, 2.0e+00f, -2.7e+01f, -3.0e+00f, -1.5e+01f, -1.4e+01f, 7.0e+00f,
    -4.0e+00f, -1.7e+01f, -1.0e+01f, -1.2e+01f, 5.0e+00f, 7.0e+00f, 1.1e+01f, -1.0e+00f, -2.0e+00f,
    -2.9e+01f, 1.0e+01f, 1.0e+00f, 1.7e+01f, 1.0e+01f, -1.3e+01f, -1.5e+01f, -5.0e+00f, 0.0f,
    6.0e+00f, 3.0e+00f, -1.4e+01f, -1.4e+01f, -4.0e+00f, 5.0e+00f, 1.4e+01f, 9.0e+00f, 3.0e+00f,
    -8.0e+00f, 2.0e+00f, 5.0e+00f, -2.1e+01f, 1.7e+01f, 2.6e+01f, -6.0e+00f, 1.0e+00f, 1.5e+01f,
    -3.0e+00f, 1.0e+01f, 1.8e+01f, -1.0e+01f, -1.1e+01f, -1.0e+00f, -1.1e+01f, 1.4e+01f, 2.0e+01f,
    -2.0e+00f, 0.0f, -1.2e+01f, -1.6e+01f, 1.8e+01f, 2.4e+01f, -4.0e+00f, -6.0e+00f, -9.0e+00f,
    -3.0e+00f, -1.1e+01f, -3.0e+00f, -2.0e+00f, -5.0e+00f, -1.8e+01f, -1.8e+01f, -9.0e+00f,
    -8.0e+00f, -1.0e+00f, 0.0f, -1.9e+01f, 3.0e+01f, 1.0e+00f, 1.0e+00f, 1.0e+01f, -1.5e+01f,
    9.0e+00f, -1.0e+01f, 8.0e+00f, -1.0e+00f, -7.0e+00f, -3.0e+00f, -1.0e+01f, 2.4e+01f, 9.0e+00f,
    -6.0e+00f, 3.0e+00f, -3.0e+00f, 1.1e+01f, 0.0f, 8.0e+00f, -4.0e+00f, 6.0e+00f, -5.0e+00f,
    -3.0e+00f, 1.6e+01f, -5.0e+00f, 4.0e+00f, -5.0e+00f, 2.0e+00f, 1.3e+01f, 1.2e+01f, -1.1e+01f,
    -2.0e+00f, 1.0e+01f, -5.0e+00f, 1.0e+01f, -1.3e+01f, -1.8e+01f, 1.5e+01f, -1.1e+01f, -1.2e+01f,
    1.6e+01f, 1.1e+01f, 2.0e+00f, 1.2e+01f, -6.0e+00f, 1.0e+00f, 1.5e+01f, -3.0e+00f, -1.4e+01f,
    8.0e+00f, -1.1e+01f, -9.0e+00f, 1.0e+01f, -7.0e+00f, 2.0e+00f, -1.0e+00f, -6.0e+00f, 4.0e+00f,
    6.0e+00f, -1.0e+01f, -1.4e+01f, 1.0e+00f, -3.0e+00f, 1.0e+00f, -1.0e+00f, -1.7e+01f, 1.0e+01f,
    5.0e+00f, 4.0e+00f, 6.0e+00f, 1.0e+00f, 1.0e+00f, -1.6e+01f, -7.0e+00f, -3.7e+01f, 4.0e+00f,
    -1.6e+01f, -6.0e+00f, 2.0e+01f, -8.0e+00f, -2.8e+01f, -2.0e+00f, -1.1e+01f, -1.7e+01f, 3.0e+00f,
    1.2e+01f, -3.1e+01f, 1.8e+01f, 2.2e+01f, -1.3e+01f, 1.7e+01f, 1.2e+01f, -2.0e+01f, 6.0e+00f,
    1.4e+01f, -1.3e+01f, -1.4e+01f, -1.0e+00f, -2.1e+01f, 1.2e+01f, 1.6e+01f, -1.0e+00f, 2.3e+01f,
    -1.3e+01f, -8.0e+00f, -1.0e+00f, 1.9e+01f, 2.0e+00f, -4.0e+00f, -2.5e+01f, -2.0e+01f, 1.6e+01f,
    2.4e+01f, -7.0e+00f, 7.0e+00f, 2.3e+01f, -1.9e+01f, -1.9e+01f, -2.2e+01f, 8.0e+00f, 1.5e+01f,
    -5.0e+00f, 6.0e+00f, -3.0e+00f, -1.3e+01f, -3.0e+00f, -2.0e+01f, -7.0e+00f, -9.0e+00f,
    -1.0e+00f, 4.0e+00f, -9.0e+00f, 1.2e+01f, -2.2e+01f, -7.0e+00f, -3.5e+01f, -1.0e+01f, -5.0e+00f,
    -4.9e+01f, -4.0e+00f, 1.0e+01f, -5.2e+01f, -1.7e+01f, -2.2e+01f, -1.0e+01f, 1.8e+01f, -5.3e+01f,
    -8.0e+00f, 2.6e+01f, 1.5e+01f, -1.2e+01f, -6.0e+00f, -1.8e+01f, 8.0e+00f, -6.0e+00f, -4.0e+00f,
    5.0e+00f, -1.9e+01f, -8.0e+00f, -1.5e+01f, -6.0e+00f, 6.0e+00f, -2.9e+01f, 0.0f, 1.0e+01f,
    1.2e+01f, -7.0e+00f, -1.2e+01f, 3.2e+01f, -1.0e+00f, 5.0e+00f, 0.0f, -6.0e+00f, 1.7e+01f,
    -9.0e+00f, 1.1e+01f, -7.0e+00f, 2.0e+00f, 2.0e+00f, -1.2e+01f, 1.7e+01f, 1.5e+01f, 8.0e+00f,
    4.0e+00f, -2.4e+01f, 3.0e+00f, 8.0e+00f, 0.0f, 1.3e+01f, 2.3e+01f, -1.0e+01f, 1.3e+01f,
    1.3e+01f, 5.0e+00f, 1.7e+01f, -7.0e+00f, 3.0e+00f, 8.0e+00f, -1.9e+01f, -1.4e+01f, -2.7e+01f,
    -3.0e+00f, 7.0e+00f, -2.2e+01f, 8.0e+00f, -2.0e+01f, 5.0e+00f, -3.0e+00f, 2.0e+00f, -1.2e+01f,
    9.0e+00f, 3.0e+00f, -2.0e+00f, 1.7e+01f, 7.0e+00f, 1.6e+01f, -8.0e+00f, 0.0f, 1.0e+00f,
    1.2e+01f, 8.0e+00f, 7.0e+00f, 7.0e+00f, 2.1e+01f, 4.0e+00f, 0.0f, 1.0e+00f, 1.5e+01f, 9.0e+00f,
    -6.0e+00f, 1.1e+01f, 2.5e+01f, 6.0e+00f, -6.0e+00f, -1.6e+01f, 1.1e+01f, 8.0e+00f, -2.0e+00f,
    1.7e+01f, 1.9e+01f, -5.0e+00f, -3.0e+00f, -6.0e+00f, 1.2e+01f, 1.1e+01f, -1.1e+01f, 1.9e+01f,
    2.8e+01f, 0.0f, -2.0e+00f, -5.0e+00f, 1.6e+01f, 8.0e+00f, -1.4e+01f, 2.0e+01f, 2.1e+01f,
    -1.0e+00f, -2.0e+00f, -1.1e+01f, 1.5e+01f, 1.0e+01f, -2.1e+01f, 1.9e+01f, 2.7e+01f, -5.0e+00f,
    6.0e+00f, -7.0e+00f, 1.6e+01f, 8.0e+00f, -1.2e+01f, 1.9e+01f, 1.8e+01f, -4.0e+00f, 2.0e+00f,
    -3.0e+00f, 2.2e+01f, 1.1e+01f, -1.4e+01f, 2.4e+01f, 2.3e+01f, 9.0e+00f, 2.0e+00f, -8.0e+00f,
    1.5e+01f, 2.0e+00f, -2.3e+01f, 2.5e+01f, 7.0e+00f, 7.0e+00f, 1.1e+01f, -2.0e+00f, 1.1e+01f,
    3.0e+00f, -1.4e+01f, 2.4e+01f, 2.0e+01f, 9.0e+00f, 2.3e+01f, 5.0e+00f, 1.6e+01f, 2.0e+01f,
    -2.9e+01f, 2.3e+01f, -8.0e+00f, 2.4e+01f, -6.0e+00f, 1.1e+01f, 1.7e+01f, -6.0e+00f, -1.2e+01f,
    1.1e+01f, 1.1e+01f, 3.0e+00f, -5.0e+00f, 1.1e+01f, 1.6e+01f, 1.8e+01f, -1.0e+01f, 1.6e+01f,
    8.0e+00f, 1.0e+00f, -7.0e+00f, 8.0e+00f, 6.0e+00f, 2.4e+01f, -6.0e+00f, -1.1e+01f, 1.7e+01f,
    1.2e+01f, -1.3e+01f, 6.0e+00f, -2.0e+00f, 1.2e+01f, -4.0e+00f, 7.0e+00f, 1.1e+01f, -3.0e+00f,
    -2.4e+01f, 1.5e+01f, 1.0e+01f, 4.0e+00f, -5.0e+00f, 1.0e+00f, 6.0e+00f, 1.0e+00f, -2.0e+01f,
    -4.0e+00f, 1.4e+01f, 1.6e+01f, -9.0e+00f, -3.0e+00f, 1.3e+01f, 3.0e+00f, 1.4e+01f, -6.0e+00f,
    -1.0e+00f, 1.3e+01f, -1.5e+01f, -5.0e+00f, 2.3e+01f, -5.0e+00f, 2.6e+01f, -1.6e+01f, 4.0e+00f,
    1.3e+01f, -7.0e+00f, 2.0e+00f, 1.6e+01f, -1.4e+01f, 3.0e+00f, -1.5e+01f, 2.0e+00f, 3.0e+01f,
    -1.1e+01f, -3.0e+00f, 3.2e+01f, 3.0e+00f, 3.0e+01f, -9.0e+00f, -1.0e+01f, 1.2e+01f, -1.0e+01f,
    0.0f, 4.3e+01f, -5.0e+00f, 1.3e+01f, -1.9e+01f, 2.0e+00f, 1.6e+01f, -1.3e+01f, -5.0e+00f,
    2.6e+01f, 1.8e+01f, 2.4e+01f, 1.3e+01f, 7.0e+00f, 2.9e+01f, -2.0e+00f, -1.2e+01f, 2.5e+01f,
    -4.0e+00f, 3.0e+00f, -1.9e+01f, 9.0e+00f, -8.0e+00f, -1.5e+01f, -1.0e+00f, -2.3e+01f, -5.0e+00f,
    -5.0e+00f, -5.0e+00f, 6.0e+00f, -6.0e+00f, -1.7e+01f, 1.0e+00f, -9.0e+00f, -3.0e+01f, -2.0e+01f,
    4.0e+00f, 2.0e+00f, 0.0f, -2.2e+01f, -4.0e+00f, 7.0e+00f, 1.0e+00f, -3.9e+01f, 2.4e+01f,
    -1.2e+01f, 1.0e+00f, 2.3e+01f, -3.0e+00f, -3.0e+00f, 2.4e+01f, -3.9e+01f, 3.5e+01f, 1.6e+01f,
    1.1e+01f, 4.2e+01f, -8.0e+00f, -1.3e+01f, 2.5e+01f, -2.0e+01f, 4.0e+01f, 3.0e+00f, 0.0f,
    2.1e+01f, -1.0e+00f, 0.0f, 3.4e+01f, -3.5e+01f, 2.4e+01f, 1.0e+01f, -2.0e+00f, 3.3e+01f,
    -9.0e+00f, -2.1e+01f, 3.8e+01f, -3.2e+01f, 1.3e+01f, 1.1e+01f, 2.0e+00f, 2.8e+01f, 2.0e+00f,
    1.0e+00f, 2.3e+01f, -1.8e+01f, 3.2e+01f, 2.1e+01f, -8.0e+00f, -1.9e+01f, -1.4e+01f, -6.0e+00f,
    1.0e+00f, -1.0e+01f, -4.0e+00f, 2.3e+01f, -6.0e+00f, 9.0e+00f, 1.0e+00f, 2.4e+01f, -1.5e+01f,
    -3.0e+00f, -2.2e+01f, 1.5e+01f, -5.0e+00f, -9.0e+00f, -2.0e+01f, 8.0e+00f, -3.9e+01f, 5.0e+00f,
    -4.4e+01f, -2.2e+01f, -6.0e+00f, -1.0e+01f, -1.4e+01f, 1.0e+00f, -6.3e+01f, 2.0e+00f, -2.3e+01f,
    -1.6e+01f, 1.2e+01f, -1.5e+01f, -1.5e+01f, -6.0e+00f, 1.7e+01f, 2.0e+00f, -3.4e+01f, -1.4e+01f,
    3.0e+00f, -1.2e+01f, -4.2e+01f, -1.0e+01f, 1.6e+01f, -3.6e+01f, -3.3e+01f, -2.6e+01f, -2.0e+00f,
    -7.0e+00f, -9.0e+00f, -1.9e+01f, 1.6e+01f, -3.8e+01f, -1.0e+00f, 1.5e+01f, -3.3e+01f, 9.0e+00f,
    -4.3e+01f, -1.3e+01f, -1.2e+01f, 1.0e+00f, 1.0e+01f, 7.0e+00f, -4.9e+01f, 1.2e+01f, 2.1e+01f,
    -4.0e+00f, -3.9e+01f, 1.9e+01f, -2.4e+01f, -3.3e+01f, -2.7e+01f, -3.6e+01f, 1.2e+01f, -1.7e+01f,
    -8.0e+00f, 1.5e+01f, 1.6e+01f, 0.0f, -8.0e+00f, -2.8e+01f, -6.0e+00f, -1.3e+01f, 4.1e+01f,
    1.7e+01f, 1.2e+01f, 1.9e+01f, -2.4e+01f, -2.1e+01f, -1.7e+01f, -4.0e+00f, -1.4e+01f, -2.0e+00f,
    -2.0e+00f, -5.8e+01f, -3.5e+01f, 7.0e+00f, 1.9e+01f, 8.0e+00f, -2.4e+01f, 2.9e+01f, -1.6e+01f,
    -4.0e+01f, -3.2e+01f, -2.3e+01f, -2.3e+01f, 0.0f, 8.0e+00f, -4.2e+01f, 9.0e+00f, -3.3e+01f,
    -1.6e+01f, -2.7e+01f, -2.4e+01f, -1.5e+01f, 2.7e+01f, -4.0e+01f, 1.3e+01f, -6.9e+01f, -4.4e+01f,
    -1.3e+01f, -1.0e+00f, -8.0e+00f, 1.0e+01f, -7.0e+00f, -9.0e+00f, -4.0e+00f, -4.9e+01f,
    -1.0e+00f, -9.0e+00f, -3.3e+01f, 3.0e+00f, 2.0e+00f, -1.6e+01f, 3.0e+00f, -1.4e+01f, 2.1e+01f,
    -1.0e+00f, -1.4e+01f, 5.0e+00f, 9.0e+00f, -1.2e+01f, 1.1e+01f, -2.1e+01f, 1.3e+01f, -7.0e+00f,
    -1.6e+01f, 1.0e+00f, 1.3e+01f, -2.1e+01f, 1.3e+01f, -1.7e+01f, 1.1e+01f, 5.0e+00f, -2.1e+01f,
    3.0e+00f, 2.0e+00f, -3.9e+01f, 1.4e+01f, -9.0e+00f, 1.4e+01f, -2.0e+00f, -2.0e+01f, -9.0e+00f,
    3.0e+00f, -4.5e+01f, 8.0e+00f, -3.4e+01f, 6.0e+00f, -2.0e+00f, -2.7e+01f, -8.0e+00f, -2.0e+00f,
    -3.8e+01f, -4.0e+00f, -2.8e+01f, 2.7e+01f, 1.0e+00f, -2.8e+01f, -7.0e+00f, 7.0e+00f, -4.4e+01f,
    -4.0e+00f, -1.9e+01f, 1.2e+01f, -3.0e+00f, -2.7e+01f, -7.0e+00f, 5.0e+00f, -4.7e+01f, -6.0e+00f,
    -8.0e+00f, -1.0e+00f, 5.0e+00f, -3.0e+01f, -1.0e+01f, -3.0e+00f, -4.9e+01f, 4.0e+00f, -3.2e+01f,
    1.7e+01f, -4.0e+00f, -2.4e+01f, -3.0e+00f, 7.0e+00f, -4.4e+01f, -1.0e+01f, -2.0e+01f, 3.8e+01f,
    5.0e+00f, -8.0e+00f, -7.0e+00f, 0.0f, -3.6e+01f, -3.0e+00f, -3.0e+01f, 2.7e+01f, 7.0e+00f,
    -8.0e+00f, -3.1e+01f, 0.0f, -5.0e+01f, 2.0e+01f, -1.03e+02f, 6.2e+01f, -2.5e+01f, 7.0e+00f,
    5.6e+01f, 1.4e+01f, -5.6e+01f, 2.8e+01f, -7.5e+01f, 4.7e+01f, -9.0e+00f, 1.0e+00f, 3.2e+01f,
    2.0e+00f, -5.3e+01f, 1.7e+01f, -2.2e+01f, 2.0e+01f, 7.0e+00f, -1.1e+01f, 1.5e+01f, -4.0e+00f,
    -4.2e+01f, 2.0e+00f, -2.0e+01f, -4.0e+00f, 2.6e+01f, -1.0e+00f, -2.0e+01f, -2.0e+01f, -2.4e+01f,
    -9.0e+00f, 2.0e+00f, -2.3e+01f, -1.0e+00f, 8.0e+00f, -2.7e+01f, -8.0e+00f, -2.4e+01f, 4.0e+00f,
    -1.7e+01f, 1.1e+01f, -2.0e+00f, -4.0e+00f, -3.0e+00f, -7.0e+00f, -1.8e+01f, -6.0e+00f,
    -1.0e+01f, -1.9e+01f, 2.0e+01f, -8.0e+00f, -1.2e+01f, -8.0e+00f, -3.0e+01f, 1.0e+01f, 1.0e+00f,
    -2.0e+00f, 9.0e+00f, -4.0e+00f, 1.1e+01f, 8.0e+00f, -2.0e+00f, 1.1e+01f, 1.0e+00f, -8.0e+00f,
    1.2e+01f, -2.0e+00f, 3.0e+00f, -3.0e+00f, 3.0e+00f, 1.5e+01f, 2.0e+00f, -9.0e+00f, 1.6e+01f,
    3.0e+00f, 4.0e+00f, -2.0e+00f, 0.0f, 1.1e+01f, 0.0f, -2.3e+01f, 4.4e+01f, 2.0e+00f, -3.0e+00f,
    -1.3e+01f, -8.0e+00f, 5.0e+00f, -2.5e+01f, -4.3e+01f, 9.0e+00f, -3.0e+00f, -2.0e+00f, 4.0e+00f,
    -4.0e+00f, -8.0e+00f, -3.0e+00f, 1.6e+01f, -7.0e+01f, -3.2e+01f, 1.0e+00f, -2.2e+01f, -2.3e+01f,
    1.2e+01f, -6.1e+01f, -1.9e+01f, -7.9e+01f, -3.7e+01f, 3.8e+01f, -4.5e+01f, -1.0e+01f, -1.5e+01f,
    -4.0e+00f, 4.2e+01f, -2.4e+01f, -1.7e+01f, 2.0e+01f, -1.3e+01f, -6.7e+01f, -2.6e+01f, -5.8e+01f,
    2.0e+01f, 9.0e+00f, -2.0e+01f, 4.7e+01f, -1.8e+01f, -3.0e+01f, -2.2e+01f, 0.0f, 1.1e+01f,
    1.0e+01f, 1.0e+00f, 7.0e+00f, 1.7e+01f, -1.5e+01f, -7.0e+00f, -3.1e+01f, 5.0e+00f, -5.5e+01f,
    -1.8e+01f, 2.5e+01f, 8.0e+00f, -2.7e+01f, 2.0e+00f, 9.0e+00f, 4.4e+01f, 2.6e+01f, -2.3e+01f,
    7.0e+00f, -9.0e+00f, -5.8e+01f, 1.1e+01f, -3.4e+01f, 3.4e+01f, -9.4e+01f, -5.5e+01f, -1.7e+01f,
    -3.7e+01f, -5.3e+01f, -1.5e+01f, -6.0e+01f, -3.3e+01f, 1.3e+01f, -2.9e+01f, 3.0e+00f, -4.2e+01f,
    1.5e+01f, -1.8e+01f, 1.6e+01f, 1.0e+01f, 1.0e+00f, -4.0e+01f, -4.0e+00f, 1.7e+01f, 1.8e+01f,
    -2.1e+01f, 5.0e+00f, 5.5e+01f, -1.0e+00f, 1.0e+00f, -2.4e+01f, 1.0e+00f, 3.3e+01f, 5.0e+00f,
    -3.0e+00f, 7.0e+00f, -4.2e+01f, 2.9e+01f, -1.0e+01f, -4.3e+01f, 3.1e+01f, -2.6e+01f, -4.4e+01f,
    1.6e+01f, -3.3e+01f, 4.7e+01f, -2.8e+01f, 2.2e+01f, 4.2e+01f, -1.0e+01f, -1.6e+01f, 4.0e+00f,
    -6.0e+00f, 3.3e+01f, -1.0e+01f, 8.0e+00f, 4.0e+01f, 2.0e+00f, -1.3e+01f, 2.5e+01f, 4.0e+00f,
    3.1e+01f, -5.0e+00f, -6.0e+00f, 3.6e+01f, 5.0e+00f, -1.4e+01f, 2.7e+01f, 1.6e+01f, 2.1e+01f,
    -6.0e+00f, -1.1e+01f, 1.7e+01f, 1.3e+01f, -1.0e+00f, 2.7e+01f, 1.7e+01f, -7.0e+00f, -7.0e+00f,
    -7.0e+00f, 8.0e+00f, 5.0e+00f, -2.7e+01f, 1.7e+01f, 1.2e+01f, -2.9e+01f, -1.1e+01f, -1.2e+01f,
    -3.0e+00f, -4.0e+00f, 1.2e+01f, -6.0e+00f, 1.5e+01f, -1.3e+01f, 6.0e+00f, -9.0e+00f, 3.0e+00f,
    3.0e+00f, 1.3e+01f, -2.5e+01f, 1.9e+01f, -2.8e+01f, 1.1e+01f, -7.0e+00f, -1.6e+01f, -2.0e+00f,
    1.8e+01f, -1.9e+01f, -1.9e+01f, -2.0e+01f, -7.0e+00f, -4.0e+00f, -2.0e+01f, 3.0e+00f, -7.0e+00f,
    -2.9e+01f, 3.0e+00f, -2.2e+01f, -1.2e+01f, -6.0e+00f, -2.1e+01f, 1.0e+00f, 1.2e+01f, -2.8e+01f,
    -9.0e+00f, -2.5e+01f, -3.0e+01f, -4.0e+00f, -2.4e+01f, -9.0e+00f, 2.0e+00f, -2.3e+01f,
    -3.0e+00f, 7.0e+00f, -5.4e+01f, 9.0e+00f, -2.0e+01f, -1.5e+01f, 1.1e+01f, -2.0e+01f, 4.0e+00f,
    2.1e+01f, -1.7e+01f, -1.0e+01f, 3.0e+01f, -1.8e+01f, -4.3e+01f, 4.5e+01f, -7.0e+00f, 1.7e+01f,
    -3.7e+01f, 1.1e+01f, 5.0e+00f, 7.0e+00f, -5.4e+01f, 3.9e+01f, -4.0e+00f, 2.2e+01f, -9.0e+00f,
    8.0e+00f, 4.1e+01f, 3.0e+00f, -4.3e+01f, 2.6e+01f, 0.0f, 2.5e+01f, 3.0e+00f, -4.0e+00f,
    1.3e+01f, 2.0e+01f, -3.3e+01f, 1.5e+01f, 3.0e+00f, 1.8e+01f, 7.0e+00f, 4.0e+00f, 3.2e+01f,
    1.0e+01f, -1.8e+01f, 1.2e+01f, 0.0f, 3.1e+01f, -5.0e+00f, -1.2e+01f, 1.1e+01f, 4.0e+00f,
    -6.0e+00f, 1.8e+01f, 4.0e+00f, 2.6e+01f, -6.0e+00f, 6.0e+00f, -8.0e+00f, -4.0e+00f, 7.0e+00f,
    2.0e+00f, 7.0e+00f, 1.7e+01f, 0.0f, 1.0e+00f, 1.6e+01f, 4.0e+00f, -4.0e+00f, -2.0e+00f,
    4.0e+00f, 1.6e+01f, 1.5e+01f, -6.0e+00f, -1.8e+01f, 2.0e+00f, -5.0e+00f, 6.0e+00f, 5.0e+00f,
    2.5e+01f, 3.1e+01f, -1.1e+01f, -2.8e+01f, -9.0e+00f, -1.8e+01f, 1.6e+01f, 0.0f, -3.0e+00f,
    -5.0e+00f, -2.6e+01f, -1.1e+01f, -1.6e+01f, 5.0e+00f, -1.0e+00f, 2.0e+00f, 8.0e+00f, 1.9e+01f,
    2.0e+00f, -1.6e+01f, -1.3e+01f, 2.4e+01f, -1.6e+01f, -1.0e+00f, 3.0e+00f, 2.7e+01f, -4.0e+01f,
    2.0e+00f, -1.0e+01f, 2.0e+00f, -3.0e+00f, 2.5e+01f, -2.1e+01f, 2.0e+00f, -5.0e+00f, -1.0e+00f,
    -4.0e+00f, -2.1e+01f, -6.0e+00f, 2.5e+01f, -2.4e+01f, -1.0e+01f, -3.0e+00f, -1.1e+01f, 6.0e+00f,
    -2.5e+01f, -7.0e+00f, 1.6e+01f, -3.9e+01f, -1.3e+01f, -9.0e+00f, -1.0e+00f, 1.2e+01f, -1.6e+01f,
    -8.0e+00f, 6.0e+00f, -5.4e+01f, -2.0e+01f, -3.6e+01f, -1.0e+01f, 1.1e+01f, -2.0e+01f, -1.3e+01f,
    1.0e+00f, -4.0e+01f, -1.8e+01f, -3.2e+01f, -6.0e+00f, 2.1e+01f, -2.5e+01f, -1.0e+00f, 8.0e+00f,
    -3.5e+01f, -2.7e+01f, -4.4e+01f, 1.4e+01f, 1.1e+01f, -6.0e+00f, -7.0e+00f, 1.0e+00f, -4.6e+01f,
    -5.0e+00f, -2.3e+01f, 1.0e+00f, 1.0e+00f, 1.0e+00f, -4.0e+00f, -2.0e+00f, -5.4e+01f, -1.7e+01f,
    -3.3e+01f, -1.0e+00f, 1.5e+01f, -1.3e+01f, -1.9e+01f, -1.0e+00f, -3.1e+01f, -9.0e+00f,
    -6.0e+00f, -1.0e+01f, 7.0e+00f, 6.0e+00f, -2.0e+00f, -6.0e+00f, -5.2e+01f, -2.0e+01f, -2.9e+01f,
    6.0e+00f, 1.2e+01f, 7.0e+00f, -9.0e+00f, 3.0e+00f, -7.2e+01f, -1.4e+01f, -5.1e+01f, -2.0e+00f,
    5.0e+00f, 9.0e+00f, -4.0e+01f, -4.0e+00f, -3.4e+01f, 2.2e+01f, 8.0e+00f, -1.0e+01f, 1.3e+01f,
    -2.3e+01f, -1.1e+01f, 1.4e+01f, 1.2e+01f, -5.0e+00f, 1.2e+01f, -1.2e+01f, 4.0e+00f, -1.2e+01f,
    -2.2e+01f, 7.0e+00f, 1.2e+01f, -5.0e+00f, 5.0e+00f, -2.4e+01f, 0.0f, -8.0e+00f, -3.2e+01f,
    6.0e+00f, 1.4e+01f, -1.7e+01f, 7.0e+00f, -3.3e+01f, 1.4e+01f, -1.0e+01f, -2.0e+01f, 6.0e+00f,
    1.1e+01f, -3.0e+01f, 4.0e+00f, -2.1e+01f, 1.4e+01f, 0.0f, -3.4e+01f, 9.0e+00f, -4.0e+00f,
    -3.2e+01f, 1.0e+00f, -1.9e+01f, 1.4e+01f, -5.0e+00f, -2.8e+01f, 7.0e+00f, 1.0e+00f, -3.5e+01f,
    6.0e+00f, -1.8e+01f, 1.0e+01f, 2.0e+00f, -3.9e+01f, 1.0e+01f, -1.2e+01f, -4.2e+01f, 1.0e+01f,
    -2.5e+01f, 1.6e+01f, 0.0f, -3.2e+01f, 7.0e+00f, -3.0e+00f, -3.2e+01f, 4.0e+00f, -1.7e+01f,
    9.0e+00f, 0.0f, -4.3e+01f, 1.0e+01f, -1.3e+01f, -3.3e+01f, 7.0e+00f, -4.0e+00f, 2.3e+01f, 0.0f,
    -3.4e+01f, 1.0e+01f, -2.0e+00f, -5.4e+01f, -1.0e+00f, -1.5e+01f, 7.0e+00f, -1.0e+00f, -4.9e+01f,
    9.0e+00f, -8.0e+00f, -4.5e+01f, -8.0e+00f, -3.2e+01f, -1.3e+01f, -1.0e+00f, -3.8e+01f, 0.0f,
    -3.0e+00f, -5.7e+01f, 2.4e+01f, 1.6e+01f, -6.3e+01f, -9.0e+00f, 2.7e+01f, 0.0f, -5.2e+01f,
    2.9e+01f, -5.1e+01f, -1.4e+01f, 2.4e+01f, -2.4e+01f, 2.2e+01f, -5.0e+00f, -4.1e+01f, 2.5e+01f,
    5.0e+00f, -1.2e+01f, -3.7e+01f, -2.5e+01f, 1.4e+01f, 2.1e+01f, -4.6e+01f, 1.5e+01f, -2.9e+01f,
    0.0f, -1.1e+01f, -1.5e+01f, 3.7e+01f, 1.0e+01f, -4.7e+01f, 1.3e+01f, -2.7e+01f, -6.0e+00f,
    1.0e+00f, -8.0e+00f, 2.4e+01f, 2.4e+01f, -3.9e+01f, -3.0e+00f, -1.5e+01f, -2.8e+01f, 1.5e+01f,
    -4.4e+01f, 1.6e+01f, 1.0e+00f, -2.3e+01f, -1.8e+01f, -1.1e+01f, -7.0e+00f, 2.0e+00f, -1.4e+01f,
    1.0e+01f, 2.0e+01f, -8.0e+00f, -8.0e+00f, -3.0e+00f, -3.0e+00f, 3.0e+00f, -3.1e+01f, 5.0e+00f,
    1.5e+01f, -5.0e+00f, -4.0e+00f, -1.2e+01f, -1.0e+01f, -9.0e+00f, -1.6e+01f, 1.0e+01f, 1.0e+01f,
    -4.8e+01f, -1.0e+00f, -2.7e+01f, -4.0e+00f, -1.0e+00f, -5.0e+00f, 1.0e+00f, 3.1e+01f, -1.0e+01f,
    -5.0e+00f, -2.2e+01f, -2.0e+01f, 1.5e+01f, -2.6e+01f, 1.7e+01f, 2.7e+01f, -1.2e+01f, -2.0e+01f,
    -9.0e+00f, 2.0e+00f, 2.5e+01f, -1.0e+01f, -6.0e+00f, 1.5e+01f, -3.3e+01f, 6.0e+00f, 2.7e+01f,
    1.2e+01f, -2.6e+01f, 1.4e+01f, 2.6e+01f, -5.0e+00f, 2.0e+01f, 3.9e+01f, -1.6e+01f, -5.0e+00f,
    -2.6e+01f, 2.2e+01f, 7.0e+00f, -1.4e+01f, 2.0e+00f, 1.6e+01f, -1.7e+01f, 6.0e+00f, -4.0e+01f,
    7.0e+00f, 8.0e+00f, -1.0e+00f, -3.0e+00f, 1.6e+01f, -2.0e+00f, 2.0e+00f, -3.7e+01f, 1.7e+01f,
    2.1e+01f, 9.0e+00f, -1.2e+01f, 5.0e+00f, 2.0e+00f, -1.8e+01f, -4.1e+01f, 1.5e+01f, 2.1e+01f,
    5.0e+00f, -4.0e+00f, 7.0e+00f, 9.0e+00f, -9.0e+00f, -2.2e+01f, 1.0e+01f, 1.0e+01f, 1.8e+01f,
    -1.0e+01f, 3.0e+00f, 1.1e+01f, -3.0e+00f, -3.2e+01f, 7.0e+00f, 6.0e+00f, 6.0e+00f, 0.0f,
    -1.0e+00f, 8.0e+00f, -1.6e+01f, -2.3e+01f, -3.0e+00f, 0.0f, -1.0e+00f, -1.0e+01f, 1.0e+00f,
    -5.0e+00f, -7.0e+00f, -1.9e+01f, 3.0e+00f, 6.0e+00f, 1.7e+01f, -3.0e+00f, 0.0f, 1.3e+01f,
    -6.0e+00f, -2.5e+01f, 2.0e+00f, 6.0e+00f, 7.0e+00f, 0.0f, 2.0e+00f, -1.0e+00f, -2.0e+01f,
    -3.2e+01f, 1.9e+01f, -2.1e+01f, 8.0e+00f, -1.2e+01f, 1.0e+00f, 7.0e+00f, -4.0e+00f, -1.8e+01f,
    9.0e+00f, -4.7e+01f, 6.0e+00f, 0.0f, -1.0e+01f, 3.0e+00f, 0.0f, 1.4e+01f, -1.1e+01f, -2.2e+01f,
    -2.8e+01f, 1.0e+00f, -1.6e+01f, 0.0f, -2.5e+01f, -2.0e+00f, -2.8e+01f, 1.8e+01f, -2.0e+01f,
    -1.0e+00f, 1.5e+01f, 1.9e+01f, -2.1e+01f, 1.2e+01f, -3.9e+01f, 2.6e+01f, -3.0e+00f, 6.0e+00f,
    1.8e+01f, 1.6e+01f, -9.0e+00f, 2.6e+01f, -3.7e+01f, 3.7e+01f, -1.0e+01f, 1.3e+01f, 2.0e+01f,
    1.0e+01f, -2.0e+01f, 2.7e+01f, -3.4e+01f, 2.4e+01f, -6.0e+00f, -2.0e+00f, 7.0e+00f, 4.0e+00f,
    2.0e+00f, 7.0e+00f, -3.1e+01f, -1.0e+00f, 4.0e+00f, 2.2e+01f, 2.0e+00f, 0.0f, -4.0e+00f,
    1.3e+01f, -1.0e+00f, -4.0e+00f, 2.0e+00f, 6.0e+00f, -2.0e+01f, -1.3e+01f, 6.0e+00f, 1.0e+00f,
    2.0e+00f, 3.0e+00f, -1.6e+01f, 2.0e+00f, -7.0e+00f, -1.8e+01f, 1.3e+01f, -7.0e+00f, 7.0e+00f,
    -6.0e+00f, -9.0e+00f, 9.0e+00f, -1.3e+01f, -1.3e+01f, -4.0e+00f, 5.0e+00f, -8.0e+00f, -1.5e+01f,
    2.0e+00f, 4.0e+00f, -3.0e+00f, -1.0e+01f, -9.0e+00f, -1.0e+00f, 1.1e+01f, -2.2e+01f, -6.0e+00f,
    5.0e+00f, 6.0e+00f, -8.0e+00f, 4.0e+00f, 2.7e+01f, 4.0e+00f, 1.9e+01f, -6.0e+00f, -2.0e+00f,
    0.0f, 4.0e+00f, -1.6e+01f, 3.2e+01f, -3.0e+00f, -8.0e+00f, 2.0e+00f, -4.0e+00f, 1.0e+00f,
    -2.0e+00f, -1.0e+00f, -3.0e+00f, -1.2e+01f, -9.0e+00f, -7.0e+00f, -5.0e+00f, 0.0f, -1.0e+00f,
    -2.0e+00f, -1.0e+01f, 3.0e+00f, -5.0e+00f, -1.0e+01f, -9.0e+00f, -4.0e+00f, -1.1e+01f,
    -4.0e+00f, -8.0e+00f, -1.2e+01f, -5.0e+00f, -3.0e+00f, -4.0e+00f, -5.0e+00f, 0.0f, 0.0f,
    -8.0e+00f, -4.0e+00f, -2.0e+00f, -5.0e+00f, -6.0e+00f, -5.0e+00f, -7.0e+00f, 1.0e+00f,
    -1.5e+01f, -1.2e+01f, -7.0e+00f, -4.0e+00f, -1.4e+01f, -5.0e+00f, -6.0e+00f, -4.0e+00f,
    -1.8e+01f, -9.0e+00f, -6.0e+00f, -8.0e+00f, -7.0e+00f, -8.0e+00f, -4.0e+00f, -4.0e+00f,
    -5.0e+00f, 1.0e+00f, -3.0e+00f, -1.3e+01f, -7.0e+00f, -6.0e+00f, -3.0e+00f, 0.0f, -8.0e+00f,
    -1.0e+00f, 2.0e+00f, -1.3e+01f, -1.6e+01f, 2.0e+00f, -6.0e+00f, -4.0e+00f, -5.0e+00f, -1.0e+00f,
    -7.0e+00f, 4.0e+00f, -7.0e+00f, -3.0e+00f, -2.0e+00f, 3.0e+00f, -5.0e+00f, 1.0e+00f, -2.0e+00f,
    -4.0e+00f, -1.3e+01f, -7.0e+00f, -2.0e+00f, -1.0e+00f, -9.0e+00f, -1.0e+00f, -5.0e+00f,
    -6.0e+00f, -1.2e+01f, -1.0e+00f, 1.0e+00f, -1.0e+00f, -9.0e+00f, -2.0e+00f, -2.0e+00f, 1.7e+01f,
    -2.0e+00f, 4.6e+01f, 5.3e+01f, -5.7e+01f, -2.8e+01f, -3.3e+01f, -2.8e+01f, 3.2e+01f, 9.0e+00f,
    -1.6e+01f, -5.2e+01f, -2.6e+01f, 2.0e+00f, -4.0e+00f, -8.0e+00f, -2.2e+01f, -3.0e+01f, 3.8e+01f,
    3.0e+01f, 2.7e+01f, -1.7e+01f, -1.6e+01f, -1.1e+01f, -8.0e+00f, -3.4e+01f, -2.8e+01f, -1.5e+01f,
    -3.5e+01f, -2.0e+00f, 1.8e+01f, -2.0e+00f, 0.0f, 5.0e+00f, -4.2e+01f, -2.2e+01f, 2.7e+01f,
    5.0e+00f, 3.4e+01f, -1.1e+01f, -2.3e+01f, 2.3e+01f, -2.0e+01f, -5.0e+00f, -1.2e+01f, 7.0e+00f,
    -7.0e+00f, 5.4e+01f, 2.8e+01f, 2.1e+01f, -5.7e+01f, 7.1e+01f, 4.4e+01f, -9.8e+01f, 2.6e+01f,
    -7.7e+01f, 4.1e+01f, -4.0e+01f, 1.8e+01f, 2.0e+01f, -2.7e+01f, -1.7e+01f, -4.0e+01f, -2.3e+01f,
    -9.0e+00f, -3.8e+01f, -1.3e+01f, 2.0e+00f, -3.0e+00f, -2.3e+01f, -3.7e+01f, -1.2e+01f,
    -6.0e+00f, 2.0e+01f, 3.8e+01f, 6.1e+01f, -6.4e+01f, 1.4e+01f, 2.6e+01f, -5.5e+01f, 3.0e+01f,
    3.0e+00f, -5.8e+01f, -1.8e+01f, 1.3e+01f, 2.2e+01f, -2.0e+01f, 4.0e+00f, 8.0e+00f, 6.0e+01f,
    3.4e+01f, 1.5e+01f, -3.9e+01f, -3.2e+01f, 1.1e+01f, 2.6e+01f, -2.0e+00f, -1.2e+01f, -4.8e+01f,
    1.1e+01f, -4.0e+00f, -7.0e+00f, -3.0e+00f, -1.6e+01f, -8.7e+01f, 5.9e+01f, -2.0e+00f, 1.0e+00f,
    9.0e+00f, 1.8e+01f, 2.6e+01f, -3.9e+01f, -4.6e+01f, -6.7e+01f, 3.3e+01f, -2.8e+01f, 3.0e+00f,
    -2.8e+01f, -1.0e+00f, -1.1e+01f, -3.0e+00f, 0.0f, -1.6e+01f, 2.2e+01f, -1.7e+01f, 9.0e+00f,
    -2.5e+01f, -2.3e+01f, 1.0e+00f, -1.1e+01f, -4.0e+00f, -4.0e+00f, -1.3e+01f, -3.0e+00f,
    -1.2e+01f, -1.7e+01f, 2.1e+01f, 8.0e+00f, 2.6e+01f, 1.0e+01f, -4.6e+01f, 1.2e+01f, 8.0e+00f,
    2.9e+01f, -4.0e+00f, -3.1e+01f, 1.3e+01f, 1.27e+02f, 9.7e+01f, 3.1e+01f, 3.7e+01f, 3.4e+01f,
    5.2e+01f, 3.4e+01f, 1.09e+02f, 3.0e+00f, -4.1e+01f, 6.0e+00f, -1.8e+01f, -7.0e+00f, -4.0e+00f,
    5.9e+01f, -3.0e+00f, 4.0e+00f, -6.9e+01f, -7.9e+01f, 9.0e+00f, 0.0f, 5.5e+01f, 1.5e+01f,
    5.0e+00f, -5.0e+00f, 5.8e+01f, 9.0e+00f, 3.6e+01f, -6.0e+00f, -1.4e+01f, 0.0f, 0.0f, 4.1e+01f,
    1.3e+01f, -2.4e+01f, -1.7e+01f, -3.2e+01f, 4.1e+01f, 7.0e+00f, -4.0e+01f, 1.5e+01f, 2.2e+01f,
    -6.0e+00f, 2.5e+01f, -1.0e+01f, 1.3e+01f, -1.3e+01f, -2.2e+01f, 4.0e+00f, 9.0e+00f, -2.2e+01f,
    4.2e+01f, -2.3e+01f, 4.6e+01f, 4.2e+01f, -4.8e+01f, -4.8e+01f, 2.0e+00f, -2.0e+00f, -1.2e+01f,
    -4.1e+01f, -1.7e+01f, -3.1e+01f, 1.2e+01f, 1.9e+01f, 9.0e+00f, -1.7e+01f, -4.2e+01f, -2.0e+01f,
    -4.7e+01f, -6.9e+01f, 9.0e+00f, -3.1e+01f, -3.2e+01f, 5.1e+01f, -1.1e+01f, -6.0e+00f, -9.0e+00f,
    5.5e+01f, -1.1e+01f, 0.0f, -3.0e+00f, -4.1e+01f, 4.1e+01f, -2.5e+01f, 8.0e+00f, 9.0e+00f,
    5.4e+01f, 2.1e+01f, 3.2e+01f, -3.6e+01f, 9.3e+01f, -8.0e+00f, 7.0e+00f, 2.8e+01f, -4.0e+00f,
    -2.9e+01f, 5.2e+01f, 1.5e+01f, 8.0e+00f, 3.0e+00f, 4.4e+01f, -6.5e+01f, 2.4e+01f, -7.6e+01f,
    1.0e+00f, 3.8e+01f, -1.2e+01f, 4.1e+01f, 1.3e+01f, -5.2e+01f, 1.0e+00f, 3.9e+01f, -1.2e+01f,
    2.0e+00f, -1.0e+01f, 9.0e+00f, 1.7e+01f, 5.0e+00f, 2.5e+01f, 1.5e+01f, 5.0e+00f, 1.5e+01f,
    5.0e+00f, 2.0e+01f, 1.7e+01f, 1.1e+01f, -1.9e+01f, 6.0e+00f, -1.5e+01f, -1.1e+01f, 1.1e+01f,
    4.2e+01f, -7.0e+00f, 5.0e+00f, 1.0e+01f, 5.3e+01f, -8.0e+00f, -1.0e+01f, 7.2e+01f, 1.0e+00f,
    7.4e+01f, -1.2e+01f, 2.8e+01f, -4.2e+01f, -2.0e+01f, -5.6e+01f, 9.0e+00f, 1.4e+01f, -8.0e+00f,
    0.0f, -5.0e+00f, 2.0e+00f, 2.4e+01f, 2.7e+01f, 1.8e+01f, 8.0e+00f, -5.0e+00f, 1.9e+01f,
    4.0e+00f, -3.9e+01f, 2.5e+01f, -1.8e+01f, 1.4e+01f, -7.0e+00f, -5.0e+00f, -1.8e+01f, 2.0e+00f,
    -2.0e+01f, -9.0e+00f, -2.0e+00f, -2.7e+01f, -2.2e+01f, -2.4e+01f, 2.0e+00f, -3.0e+00f,
    -5.0e+00f, -1.2e+01f, 2.4e+01f, -2.0e+00f, -1.6e+01f, -1.0e+00f, -1.0e+00f, -3.9e+01f,
    -7.0e+00f, -3.0e+01f, 1.0e+00f, -1.5e+01f, 2.2e+01f, 1.6e+01f, 1.8e+01f, -2.3e+01f, -1.7e+01f,
    -3.3e+01f, -6.4e+01f, -4.7e+01f, 1.7e+01f, 2.6e+01f, 3.9e+01f, -1.1e+01f, -2.9e+01f, 5.0e+00f,
    -1.3e+01f, 7.0e+00f, 3.0e+00f, 1.5e+01f, 1.5e+01f, 7.0e+00f, 6.0e+00f, -6.0e+00f, 1.0e+01f,
    2.8e+01f, 2.2e+01f, 1.2e+01f, -3.0e+00f, 4.0e+00f, -1.0e+00f, -3.0e+00f, -9.0e+00f, 8.0e+00f,
    1.5e+01f, -1.0e+00f, -2.0e+01f, -4.5e+01f, -3.0e+00f, 1.5e+01f, 1.5e+01f, 2.7e+01f, -1.4e+01f,
    -3.0e+00f, 1.1e+01f, -2.8e+01f, 2.0e+00f, 0.0f, 1.3e+01f, 1.9e+01f, 1.0e+00f, -1.6e+01f,
    -2.0e+00f, -2.0e+00f, 1.3e+01f, 1.5e+01f, -4.0e+00f, 1.7e+01f, 3.0e+00f, -3.0e+00f, 7.0e+00f,
    0.0f, -1.1e+01f, 5.0e+00f, -1.8e+01f, 4.0e+00f, 3.0e+00f, -1.3e+01f, -1.7e+01f, 1.4e+01f,
    5.0e+00f, -8.0e+00f, 7.0e+00f, -1.5e+01f, 1.5e+01f, -9.0e+00f, -6.0e+00f, -7.0e+00f, -2.3e+01f,
    1.0e+01f, 1.4e+01f, 1.0e+00f, -3.0e+00f, -1.2e+01f, -1.2e+01f, 7.0e+00f, -3.0e+00f, 2.0e+00f,
    2.0e+00f, 9.0e+00f, -1.0e+00f, 1.0e+00f, 1.9e+01f, 1.0e+00f, -1.3e+01f, -9.0e+00f, 9.0e+00f,
    -1.0e+01f, 1.0e+00f, 1.3e+01f, -3.0e+00f, -2.5e+01f, 8.0e+00f, -2.7e+01f, -1.6e+01f, -1.0e+01f,
    1.2e+01f, 1.9e+01f, -8.0e+00f, -1.1e+01f, -8.0e+00f, -2.0e+00f, 3.6e+01f, 1.6e+01f, 1.3e+01f,
    0.0f, -7.0e+00f, 8.0e+00f, -3.0e+00f, -1.5e+01f, 9.0e+00f, 1.8e+01f, -1.1e+01f, -2.0e+00f,
    -1.7e+01f, -3.0e+00f, -1.0e+01f, 4.0e+00f, -3.0e+00f, -7.0e+00f, 1.8e+01f, -5.0e+00f, -1.5e+01f,
    -3.4e+01f, -4.5e+01f, 2.6e+01f, 2.0e+01f, -4.0e+01f, -2.4e+01f, -2.5e+01f, -1.6e+01f, 2.7e+01f,
    2.8e+01f, 2.3e+01f, -6.0e+00f, 4.0e+00f, 9.0e+00f, -8.0e+00f, -8.0e+00f, 6.0e+00f, 1.2e+01f,
    2.3e+01f, -3.0e+00f, -1.0e+00f, -1.1e+01f, -5.0e+00f, 4.0e+00f, -2.0e+00f, 2.7e+01f, -3.0e+00f,
    -7.0e+00f, 6.0e+00f, 7.0e+00f, 1.0e+00f, -1.0e+00f, -6.0e+00f, -1.2e+01f, 5.0e+00f, 0.0f,
    -2.0e+00f, 9.0e+00f, 2.0e+00f, -1.0e+00f, -6.0e+00f, -5.0e+00f, -8.0e+00f, 1.2e+01f, -1.2e+01f,
    -3.0e+00f, 2.0e+00f, 2.7e+01f, 2.0e+00f, 1.9e+01f, 5.0e+00f, -1.0e+00f, -8.0e+00f, -1.9e+01f,
    1.6e+01f, 2.0e+01f, -9.0e+00f, -1.3e+01f, -1.3e+01f, -3.1e+01f, -3.0e+01f, 1.8e+01f, -8.0e+00f,
    -8.0e+00f, 6.0e+00f, 1.3e+01f, 1.0e+00f, 2.1e+01f, 0.0f, -3.0e+00f, -1.6e+01f, -1.0e+00f,
    1.1e+01f, 0.0f, -1.8e+01f, -1.2e+01f, 1.4e+01f, 1.0e+01f, 5.0e+00f, 9.0e+00f, 1.1e+01f,
    -1.9e+01f, 4.0e+00f, 2.0e+00f, 0.0f, -1.6e+01f, 1.3e+01f, 1.3e+01f, -1.0e+01f, -2.7e+01f,
    -1.7e+01f, -1.0e+01f, 3.9e+01f, 1.9e+01f, 1.8e+01f, -3.1e+01f, -1.3e+01f, -1.1e+01f, -7.0e+00f,
    -2.0e+01f, 7.0e+00f, -2.8e+01f, -1.0e+00f, -5.0e+00f, -3.0e+00f, -1.8e+01f, 7.0e+00f, 6.0e+00f,
    5.4e+01f, -5.0e+00f, -1.4e+01f, -1.8e+01f, 2.0e+00f, -7.0e+00f, -7.0e+00f, 1.2e+01f, 3.0e+00f,
    1.0e+00f, 0.0f, -8.0e+00f, -4.0e+00f, 5.0e+00f, 1.0e+00f, -3.0e+00f, -1.6e+01f, -1.3e+01f,
    4.0e+00f, -1.2e+01f, -3.0e+00f, -9.0e+00f, 6.0e+00f, 1.1e+01f, -1.5e+01f, 2.0e+00f, -1.0e+01f,
    2.0e+00f, 6.0e+00f, 1.0e+00f, 4.0e+00f, 1.0e+01f, -1.2e+01f, 8.0e+00f, -7.0e+00f, 1.4e+01f,
    6.0e+00f, 0.0f, 6.0e+00f, -2.0e+00f, -1.6e+01f, 2.9e+01f, -4.4e+01f, -2.0e+00f, -2.9e+01f,
    -2.1e+01f, -1.0e+01f, -3.7e+01f, 2.1e+01f, 1.2e+01f, 6.0e+00f, -1.4e+01f, 7.0e+00f, -1.2e+01f,
    9.0e+00f, 2.0e+00f, 5.0e+00f, 6.0e+00f, 3.0e+00f, 3.0e+00f, 9.0e+00f, 8.0e+00f, -4.0e+00f,
    -1.4e+01f, -5.0e+00f, 2.4e+01f, -2.0e+00f, -1.0e+00f, 5.0e+00f, -1.0e+01f, -7.0e+00f, -6.9e+01f,
    3.0e+01f, 3.6e+01f, -4.0e+00f, -3.0e+00f, 2.4e+01f, -7.0e+00f, -2.0e+00f, 8.0e+00f, 2.6e+01f,
    -3.0e+00f, 3.0e+00f, -2.0e+00f, 1.0e+00f, 1.7e+01f, 2.9e+01f, -1.0e+00f, -7.0e+00f, -2.7e+01f,
    2.0e+00f, 3.2e+01f, -8.0e+00f, -3.0e+00f, -3.0e+00f, -3.0e+00f, -1.0e+01f, 1.0e+00f, 2.0e+01f,
    -3.3e+01f, 1.2e+01f, -3.2e+01f, 8.0e+00f, 1.7e+01f, 1.1e+01f, 2.1e+01f, -3.0e+00f, -1.1e+01f,
    4.0e+00f, 1.6e+01f, -7.0e+00f, 1.1e+01f, -1.5e+01f, 3.9e+01f, -4.0e+00f, -3.0e+00f, 1.1e+01f,
    -1.0e+01f, 4.0e+00f, 2.0e+00f, 2.0e+01f, 1.2e+01f, 5.0e+00f, 7.0e+00f, 1.5e+01f, 2.0e+00f,
    -2.0e+01f, -1.7e+01f, -1.8e+01f, -1.2e+01f, 1.2e+01f, 1.6e+01f, 5.0e+00f, -1.4e+01f, -2.8e+01f,
    -1.9e+01f, -3.1e+01f, 2.1e+01f, -5.0e+00f, -1.2e+01f, -5.0e+00f, 1.5e+01f, 2.0e+01f, 1.3e+01f,
    -5.0e+00f, -1.0e+01f, -4.0e+00f, 2.0e+00f
};

/* `first` and `second` hold two frames, bin by bin. `wheezes` is 16 times its running mean. */

/* Put a frame's planes into `first`, and return its tones. */
HS_ROUTINE hs_number_t hs_voice_planes(const hs_number_t *frame, hs_wheezes_and_voices_t *self)
{
    hs_tone_room_t room;
    hs_number_t logs[128], tones = 0;
    hs_squared_t power = 0;
    const int seen = self->seen;
    const hs_number_t offset = hs_tone_power(frame, 512 / HS_THIN, 64, &room, logs);
    const hs_number_t slow = HS_INVERSE(seen < 27 ? seen + 9 : 36), quick = HS_INVERSE(seen < 35 ? seen + 1 : 36);
    HS_ROLLED for (int k = 3; k < 64; k++) power += room.power[k], logs[k - 3] = HS_LN(room.power[k]);
    const hs_number_t total = HS_LN(power) - 6 * HS_ONE;
    HS_ROLLED for (int k = 0; k < 55; k++) {
        hs_number_t *usual = self->usual[k], *planes = self->first + 6 * k;
        const hs_number_t relief = logs[k + 3] - (logs[k] + logs[k + 1] + logs[k + 5] + logs[k + 6]) / 4 - usual[0];
        const hs_number_t rise = logs[k + 3] + offset - usual[1];
        usual[0] += HS_TIMES(relief, slow), usual[1] += HS_TIMES(rise, quick);
        planes[0] = planes[3], planes[1] = planes[4], planes[2] = planes[5];
        planes[3] = hs_voice_within(relief / 8, -HS_ONE, HS_ONE);
        planes[4] = seen ? hs_voice_within(rise / 16, -HS_ONE, HS_ONE) : 0;
        planes[5] = hs_voice_within((logs[k + 3] - total) / 16, -HS_ONE, HS_ONE);
        const hs_number_t audible = 2 * planes[5] + HS_ONE / 4;
        if (k < 40 && planes[0] > 0 && planes[3] > 0 && planes[4] > 0 && audible > 0)
            tones += HS_PRODUCT(
                HS_PRODUCT(8 * planes[0], 8 * planes[3]), HS_PRODUCT(hs_voice_within(16 * planes[4], 0, 2 * HS_ONE), audible));
    }
    return tones / 40;
}

/* Write a sixteenth of the log-odds of a wheeze and of a voice. */
HS_ROUTINE void hs_voice_network(hs_wheezes_and_voices_t *self, hs_number_t *odds)
{
    hs_number_t third[96], gates[24], *state = self->state;
    const hs_number_t *weights = hs_voice_weights, *next = weights;
    HS_ROLLED for (int k = 0; k < 26 * 12; k += 12) {
        for (int channel = 0; channel < 6; channel++) self->second[k + channel] = self->second[k + channel + 6];
        next = hs_voice_layer(weights, self->first + k, 30, self->second + k + 6, 6, 0, 2 * HS_ONE);
    }
    weights = next;
    HS_ROLLED for (int k = 0; k < 96; k += 8) next = hs_voice_layer(weights, self->second + 3 * k, 36, third + k, 8, 0, 2 * HS_ONE);
    next = hs_voice_layer(next, third, 96, state, 16, 0, 2 * HS_ONE);
    next = hs_voice_layer(next, state, 28, gates, 24, -HS_ONE / 2, HS_ONE / 2);
    HS_ROLLED for (int k = 0; k < 12; k++) {
        const hs_number_t change = hs_voice_within(gates[12 + k], -HS_ONE / 4, HS_ONE / 4) - state[16 + k];
        const hs_number_t pace = HS_FACTOR(hs_voice_within(gates[k] + HS_ONE / 2, HS_ONE / 64, HS_ONE));
        state[16 + k] += HS_TIMES(change, pace);
    }
    hs_voice_layer(next, state + 16, 12, odds, 2, -2 * HS_ONE, 2 * HS_ONE);
}

static void hs_wheezes_and_voices(const hs_number_t *frame, hs_wheezes_and_voices_t *self, hs_number_t *row)
{
    hs_number_t odds[2];
    const hs_number_t tones = hs_voice_planes(frame, self);
    hs_voice_network(self, odds);
    const hs_number_t voice = hs_voice_chance(odds[1]), quick = HS_INVERSE(self->seen < 24 ? self->seen + 8 : 32);
    const hs_number_t wheeze = HS_PRODUCT(16 * self->tones[0], HS_PRODUCT(hs_voice_chance(odds[0]), hs_voice_within(HS_ONE - voice, 0, HS_ONE)));
    self->voices += HS_TIMES(voice - self->voices, quick);
    self->wheezes += HS_TIMES(wheeze - self->wheezes, HS_INVERSE(self->seen + 16));
    self->tones[0] = self->tones[1], self->tones[1] = tones;
    row[0] = 16 * odds[0], row[1] = self->voices, row[2] = self->wheezes / 16;
    self->seen += self->seen < 64 - 16;
}

/* The mean of a column of one or more rows. */
HS_ROUTINE hs_number_t hs_voice_mean(const hs_track_rows_t *rows, int column)
{
    hs_wide_t total = 0;
    HS_ROLLED for (int k = 0; k < rows->count; k++) total += rows->values[3 * k + column];
    return (hs_number_t)(total / (hs_wide_t)rows->count);
}

HS_ROUTINE hs_number_t hs_voice_recent(const hs_track_rows_t *rows)
{
    return HS_LN((hs_squared_t)(HS_ONE / 50 + hs_voice_mean(rows, 2))) - HS_LN(HS_ONE);
}

HS_ROUTINE hs_number_t hs_voice_against(const hs_track_rows_t *rows)
{
    const hs_number_t voice = hs_voice_mean(rows, 1) - HS_ONE / 4, doubt = HS_ONE / 2 - hs_voice_mean(rows, 0);
    const hs_number_t veto = voice > 0 && doubt > 0 ? HS_PRODUCT(16 * voice, doubt) : 0;
    return veto < 8 * HS_ONE ? veto : 8 * HS_ONE;
}

/* ln(offset + the highest mean of `span` successive values of a column, or of all if fewer). */
HS_ROUTINE hs_number_t hs_tone_pooled(const hs_track_rows_t *rows, int column, int span, hs_number_t offset)
{
    const hs_number_t *values = rows->values + column;
    int first = 0;
    hs_wide_t total = 0;
    while (first < rows->count && values[first * rows->width] < 0) first++;
    if (first == rows->count) return HS_UNDEFINED;
    if (span > rows->count - first) span = rows->count - first;
    HS_ROLLED for (int k = first; k < first + span; k++) total += values[k * rows->width];
    hs_wide_t highest = total;
    HS_ROLLED for (int k = first + span; k < rows->count; k++) {
        total += values[k * rows->width] - values[(k - span) * rows->width];
        if (total > highest) highest = total;
    }
    return HS_LN((hs_squared_t)(offset + HS_NARROW(highest) / (hs_number_t)span)) - HS_LN(HS_ONE);
}

/* Whether the level changes at all, and if so, how much. */
static inline int hs_tone_changes(const hs_track_rows_t *tones)
{
    for (int k = 0; k < tones->count; k++)
        if (tones->values[2 * k + 1] > 0) return 1;
    return 0;
}

static inline hs_number_t hs_tone_flux(const hs_track_rows_t *tones)
{
    return hs_tone_pooled(tones, 1, tones->count, HS_ONE / 20);
}

static void hs_wheeze_score(const hs_track_rows_t *tones, const hs_track_rows_t *rows, hs_number_t *out)
{
    if (rows->count && hs_tone_changes(tones))
        *out = hs_tone_pooled(tones, 0, 72, HS_ONE / 50) + hs_tone_flux(tones) + hs_voice_recent(rows) - hs_voice_against(rows);
}

static void hs_voice_presence(const hs_track_rows_t *rows, hs_number_t *out)
{
    if (rows->count) *out = hs_voice_mean(rows, 1);
}

/* 1 if the level has moved in the last 5 s, and else 0. Levels are kept in 1/256 neper. */

/* Whether the standard deviation is over 1.2 dB, which is 35.3 units. */
static int hs_level_spreads(const int16_t *kept, int count)
{
    int32_t sum = 0, squares = 0;
    HS_ROLLED for (int k = 0; k < count; k++) {
        const int32_t gap = kept[k] - kept[0];
        if (gap > 1000 || gap < -1000) return 1;
        sum += gap, squares += gap * gap;
    }
    return count * squares - sum * sum > count * count * 1248;
}

static void hs_level_moves(const hs_number_t *frame, hs_level_moves_t *self, hs_number_t *row)
{
    const int number = self->seen++ - 3, step = 4 / HS_THIN;
    hs_number_t even = frame[0], odd = frame[step];
    hs_sizes_t total = 0;
    HS_ROLLED for (const hs_number_t *x = frame + 2 * step; x < frame + 64 * step; x += 2 * step) {
        total += HS_SIZE(x[0] - even) + HS_SIZE(x[step] - odd);
        even = x[0], odd = x[step];
    }
    const hs_number_t level = HS_LN((hs_squared_t)total + (hs_squared_t)(HS_FULL_SCALE / 0x40000000 + HS_LEAST));
    if (number >= 0) self->level += (level - self->level) / (hs_number_t)(number < 5 ? number + 1 : 5);
    if (number >= 0 && number % 4 == 1) {
        self->kept[number / 4 < 40 ? number / 4 : number / 4 - 40] = (int16_t)(self->level / (HS_ONE / 256));
        self->moves = (int16_t)hs_level_spreads(self->kept, number < 160 ? number / 4 + 1 : 40);
    }
    if (number == 319) self->seen -= 160; /* the same place in `kept` */
    *row = self->moves;
}

HS_ROUTINE void hs_tones_frame(const hs_number_t *samples, hs_tones_t *memory, hs_number_t *row)
{
    hs_tones(samples, memory, row);
}

HS_ROUTINE void hs_wheezes_and_voices_frame(const hs_number_t *samples, hs_wheezes_and_voices_t *memory, hs_number_t *row)
{
    hs_wheezes_and_voices(samples, memory, row);
}

HS_ROUTINE void hs_level_moves_frame(const hs_number_t *samples, hs_level_moves_t *memory, hs_number_t *row)
{
    hs_level_moves(samples, memory, row);
}

/* The features of one window, from its samples and the rows of its frames. */
static void hs_features(const hs_number_t *samples, int count, const hs_track_rows_t *rows, hs_work_t *work, hs_number_t *values)
{
    const hs_signal_t signal = {samples, count};
    hs_number_t wheeze_score_values[1];
    for (int k = 0; k < 1; k++) wheeze_score_values[k] = HS_UNDEFINED;
    hs_number_t voice_presence_values[1];
    for (int k = 0; k < 1; k++) voice_presence_values[k] = HS_UNDEFINED;
    (void)signal, (void)values, (void)rows;
    memset(work, 0, sizeof *work);
    hs_wheeze_score(&rows[0], &rows[1], wheeze_score_values);
    hs_voice_presence(&rows[1], voice_presence_values);
    values[0] = wheeze_score_values[0];
    values[1] = voice_presence_values[0];
}

#define HS_LENGTH(array) ((int)(sizeof(array) / sizeof(array)[0]))

/* Move `count` values towards the start. A library's memmove may go byte by byte. */
HS_ROUTINE void hs_take_slide(hs_number_t *to, const hs_number_t *from, int count)
{
    for (; count >= 4; count -= 4, to += 4, from += 4) {
        const hs_number_t a = from[0], b = from[1], c = from[2], d = from[3];
        to[0] = a, to[1] = b, to[2] = c, to[3] = d;
    }
    HS_ROLLED for (volatile hs_number_t *rest = to; count > 0; count--) *rest++ = *from++;
}

/* Samples that are still to be taken: of 16 bits, or else left-justified in 32. */
typedef struct {
    const int16_t *narrow;
    const int32_t *wide;
    size_t count;
} hs_input_t;

/* Take up to `room` samples as numbers, and return how many. */
static inline int hs_take_numbers(hs_input_t *input, hs_number_t *to, int room)
{
    const size_t taken = input->count < (size_t)room ? input->count : (size_t)room;
    const int16_t *narrow = input->narrow;
    const int32_t *wide = input->wide;
    if (narrow) {
        for (size_t i = 0; i < taken; i++) to[i] = (hs_number_t)narrow[i] * (HS_FULL_SCALE / 32768);
        input->narrow += taken;
    } else {
        HS_ROLLED for (size_t i = 0; i < taken; i++) to[i] = (hs_number_t)(wide[i] >> 8) * (HS_FULL_SCALE / 8388608);
        input->wide += taken;
    }
    input->count -= taken;
    return (int)taken;
}

/* Count a sample that meets an extreme, passes one, or repeats the last. */
HS_ROUTINE void hs_watch_count(hs_watch_t *self, int32_t sample, int repeats)
{
    const int32_t x = sample > 8304722 ? 8304722 : sample < -8304722 ? -8304722 : sample;
    if (self->at_high) self->repeats += repeats;
    else self->high = self->low = x;
    if (x >= self->high) self->at_high = x > self->high ? 1 : self->at_high + 1, self->high = x;
    if (x <= self->low) self->at_low = x < self->low ? 1 : self->at_low + 1, self->low = x;
    self->between = self->high > self->low ? (uint32_t)(self->high - self->low - 1) : 0;
}

/* Look at 2000 samples a second of `count`. Most lie between the extremes, and cost little. */
HS_ROUTINE void hs_watch_narrow(hs_watch_t *self, const int16_t *samples, int count)
{
    int32_t last = self->last, above = self->low + 1;
    uint32_t between = self->between;
    int at = self->skip;
    for (; at < count; at += 4) {
        const int32_t x = samples[at] * 256;
        if ((uint32_t)(x - above) >= between || x == last)
            hs_watch_count(self, x, x == last), above = self->low + 1, between = self->between;
        last = x;
    }
    self->last = last, self->skip = at - count, self->count += count;
}

HS_ROUTINE void hs_watch_wide(hs_watch_t *self, const int32_t *samples, int count)
{
    int32_t last = self->last, above = self->low + 1;
    uint32_t between = self->between;
    int at = self->skip;
    for (; at < count; at += 4) {
        const int32_t x = samples[at] >> 8;
        if ((uint32_t)(x - above) >= between || x == last)
            hs_watch_count(self, x, x == last), above = self->low + 1, between = self->between;
        last = x;
    }
    self->last = last, self->skip = at - count, self->count += count;
}

/* Whether the hop was neither silent nor clipped. The next one begins. */
static int hs_watch_passes(hs_watch_t *self)
{
    const int count = (self->count + 3) / 4, repeats = self->repeats, tops = self->at_high + self->at_low - 2;
    self->between = 0, self->count = self->at_high = self->at_low = self->repeats = 0;
    return 4 * repeats <= 3 * (count - 1) && !(tops >= 4 && 100 * tops >= count && 2 * tops > repeats);
}

/* Set the size of the next block, which ends with a frame or a window at the latest, and make room for it. */
static void hs_take_room(hs_stream_t *self)
{
    int wanted = 64;
    if (wanted > 3840 - self->heard) wanted = 3840 - self->heard;
    if (wanted > 256 - self->track_tones.heard) wanted = 256 - self->track_tones.heard;
    if (wanted > 512 - self->track_wheezes_and_voices.heard) wanted = 512 - self->track_wheezes_and_voices.heard;
    if (wanted > 256 - self->track_level_moves.heard) wanted = 256 - self->track_level_moves.heard;
    if (self->filled + wanted > HS_LENGTH(self->held)) {
        const int added = wanted / 2, kept = 256 > added ? 256 - added : 0;
        hs_take_slide(self->held, self->held + self->filled - kept, kept);
        self->filled = kept;
    }
    self->wanted = wanted;
}

/* Filter the full block, hold its samples, and take the frames that it completes. */
static void hs_take_block(hs_stream_t *self)
{
    const int size = self->wanted, added = size / 2;
    hs_number_t *block = self->held + self->filled, *end = block + added;
    hs_bandpass(block, size, &self->filter_bandpass);
    for (int i = 0; i < added; i++) block[i] = block[2 * i];
    self->filled += added, self->heard += size;
    if ((self->track_tones.heard += size) == 256) {
        const int older = HS_LENGTH(self->track_tones.rows) - 2;
        hs_take_slide(self->track_tones.rows, self->track_tones.rows + 2, older);
        hs_tones_frame(end - 128, &self->track_tones.memory, self->track_tones.rows + older);
        self->track_tones.heard -= 128;
    }
    if ((self->track_wheezes_and_voices.heard += size) == 512) {
        const int older = HS_LENGTH(self->track_wheezes_and_voices.rows) - 3;
        hs_take_slide(self->track_wheezes_and_voices.rows, self->track_wheezes_and_voices.rows + 3, older);
        hs_wheezes_and_voices_frame(end - 256, &self->track_wheezes_and_voices.memory, self->track_wheezes_and_voices.rows + older);
        self->track_wheezes_and_voices.heard -= 256;
    }
    if ((self->track_level_moves.heard += size) == 256) {
        const int older = HS_LENGTH(self->track_level_moves.rows) - 1;
        hs_take_slide(self->track_level_moves.rows, self->track_level_moves.rows + 1, older);
        hs_level_moves_frame(end - 128, &self->track_level_moves.memory, self->track_level_moves.rows + older);
        self->track_level_moves.heard -= 256;
    }
}

/* The newest of a track's rows: those whose frames lie in the window that ends now. */
static hs_track_rows_t hs_take_rows(const hs_number_t *rows, int length, int width, int heard, int hop)
{
    const int count = heard < 3840 ? (3840 - heard) / hop : 0;
    const hs_track_rows_t found = {rows + length - width * count, count, width};
    return found;
}

static void hs_take_window(hs_stream_t *self, hs_number_t *values)
{
    const hs_track_rows_t rows[] = {
        hs_take_rows(self->track_tones.rows, HS_LENGTH(self->track_tones.rows), 2, self->track_tones.heard, 128),
        hs_take_rows(self->track_wheezes_and_voices.rows, HS_LENGTH(self->track_wheezes_and_voices.rows), 3, self->track_wheezes_and_voices.heard, 256),
        hs_take_rows(self->track_level_moves.rows, HS_LENGTH(self->track_level_moves.rows), 1, self->track_level_moves.heard, 256),
    };
    hs_features(self->held + self->filled - 0, 0, rows, &self->work, values);
    const hs_number_t *moves = self->track_level_moves.rows;
    self->usable = hs_watch_passes(&self->watch) && moves[HS_LENGTH(self->track_level_moves.rows) - 1] > 0;
    self->heard -= 1280;
}

/* Take samples until a window ends: then give its features and return 1. The work is done in blocks
   that end with each frame and window, so it is the same however the audio was cut. */
static inline int hs_take(hs_stream_t *self, hs_input_t *input, hs_number_t *values)
{
    while (input->count) {
        if (!self->wanted) hs_take_room(self);
        const hs_input_t before = *input;
        self->waiting += hs_take_numbers(input, self->held + self->filled + self->waiting, self->wanted - self->waiting);
        const int taken = (int)(before.count - input->count);
        if (before.narrow) hs_watch_narrow(&self->watch, before.narrow, taken);
        else hs_watch_wide(&self->watch, before.wide, taken);
        if (self->waiting < self->wanted) break;
        hs_take_block(self);
        self->wanted = self->waiting = 0;
        if (self->heard == 3840) {
            hs_take_window(self, values);
            return 1;
        }
    }
    return 0;
}

/* The log-odds less the threshold, from wheeze_score. An undefined one takes its median. */
static detector_score hs_model_odds(const hs_number_t *values)
{
    static const hs_number_t medians[] = { -6.5293326e+00f };
    static const hs_number_t means[] = { -7.139508e+00f };
    static const hs_number_t slopes[] = { 4.7732115e-01f };
    float total = -1.1795418e+00f;
    for (int k = 0; k < 1; k++)
        total += ((isfinite(values[k]) ? values[k] : medians[k]) - means[k]) * slopes[k];
    return total;
}

void detector_init(detector_state *state)
{
    memset(state, 0, sizeof *state);
}

void detector_set_threshold(detector_state *state, detector_score threshold)
{
    state->threshold = threshold;
}

HS_ROUTINE void hs_model_steps(detector_state *state, hs_input_t *input, detector_listener listener, void *context)
{
    hs_number_t values[2];
    while (hs_take(&state->stream, input, values)) {
        detector_step step = {state->index++, hs_model_odds(values), 0, state->stream.usable};
        if (values[1] > 4.0e-01f) step.usable = 0; /* under a voice */
        detector_score newer = step.score;
        for (int k = 0; k < 2 - 1; k++) {
            const detector_score older = state->odds[k];
            state->odds[k] = newer, step.score += newer = older;
        }
        state->known += state->known < 2;
        step.score /= (detector_score)state->known;
        state->over = step.score > state->threshold ? state->over + (state->over < 3) : 0;
        step.active = state->over == 3;
        if (listener) listener(&step, context);
    }
}

void detector_push(detector_state *state, const int16_t *samples, size_t count, detector_listener listener, void *context)
{
    hs_input_t input = {samples, NULL, count};
    hs_model_steps(state, &input, listener, context);
}

void detector_push32(detector_state *state, const int32_t *samples, size_t count, detector_listener listener, void *context)
{
    hs_input_t input = {NULL, samples, count};
    hs_model_steps(state, &input, listener, context);
}
