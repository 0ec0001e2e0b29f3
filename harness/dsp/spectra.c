/* What C twins share for spectra. Complex arrays hold real and imaginary parts in turn. */

//@ table sines = np.sin(2 * np.pi * np.arange(384) / 512)
//@ fixed table sines = 2**15 * np.sin(2 * np.pi * np.arange(384) / 512)

//@ helper turn
/* The cosine and sine of 2 pi part / whole, for 0 <= part < whole, in single precision alone. */
static void hs_turn(int part, int whole, float *cosine, float *sine)
{
    const int quarter = (8 * part / whole + 1) / 2;
    const float x = 1.57079633f * (float)(4 * part - quarter * whole) / (float)whole, q = x * x;
    const float s = x + x * q * (-1.0f / 6 + q * (1.0f / 120 + q * (-1.0f / 5040 + q * (1.0f / 362880))));
    const float c = 1 + q * (-0.5f + q * (1.0f / 24 + q * (-1.0f / 720 + q * (1.0f / 40320))));
    *cosine = quarter == 1 ? -s : quarter == 2 ? -c : quarter == 3 ? s : c;
    *sine = quarter == 1 ? c : quarter == 2 ? -s : quarter == 3 ? -c : s;
}

//@ helper fft needs sines turn
/* Fourier transform in place of `size` complex values, a power of two. */
static void hs_fft(float *z, int size)
{
    for (int i = 1, j = 0; i < size; i++) {
        int bit = size >> 1;
        for (; j & bit; bit >>= 1) j ^= bit;
        j |= bit;
        if (i < j) {
            const float re = z[2 * i], im = z[2 * i + 1];
            z[2 * i] = z[2 * j], z[2 * i + 1] = z[2 * j + 1];
            z[2 * j] = re, z[2 * j + 1] = im;
        }
    }
    for (int half = 1; half < size; half *= 2) {
        const int stride = 256 / half;
        for (int k = 0; k < half; k++) {
            float c, s;
            if (stride) c = hs_sines[k * stride + 128], s = hs_sines[k * stride];
            else hs_turn(k, 2 * half, &c, &s);
            for (int i = k; i < size; i += 2 * half) {
                float *a = z + 2 * i, *b = a + 2 * half;
                const float re = c * b[0] + s * b[1], im = c * b[1] - s * b[0];
                const float a_re = a[0], a_im = a[1];
                a[0] = a_re + re, a[1] = a_im + im;
                b[0] = a_re - re, b[1] = a_im - im;
            }
        }
    }
}

//@ helper rfft needs fft
/* Bins 0 to size / 2 of `count` samples, `step` apart, under `window` and padded to `size`, a
   power of two up to 512. `z` has room for size + 2 values. */
static void hs_rfft(const float *samples, int step, const float *window, int count, int size, float *z)
{
    const int half = size / 2, stride = 512 / size;
    for (int i = 0; i < count; i++) z[i] = 0.5f * samples[i * step] * window[i];
    for (int i = count; i < size; i++) z[i] = 0;
    hs_fft(z, half);
    z[size] = z[0], z[size + 1] = z[1];
    /* Part the transforms of the even and the odd samples, and join them. */
    for (int k = 0; k <= half / 2; k++) {
        float *a = z + 2 * k, *b = z + size - 2 * k;
        const float c = hs_sines[k * stride + 128], s = hs_sines[k * stride];
        const float even_re = a[0] + b[0], even_im = a[1] - b[1];
        const float odd_re = a[1] + b[1], odd_im = b[0] - a[0];
        const float re = c * odd_re + s * odd_im, im = c * odd_im - s * odd_re;
        a[0] = even_re + re, a[1] = even_im + im;
        b[0] = even_re - re, b[1] = im - even_im;
    }
}

//@ helper power
/* The squared magnitudes of `bins` complex values. `power` may be `z` itself. */
static void hs_power(const float *z, int bins, float *power)
{
    for (int k = 0; k < bins; k++) power[k] = z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1];
}
