/* The arithmetic of twins that serve as both float and integer ones. A value has 16 bits after the
   point, and a factor, which is at most 1, has 15. Right shifts are taken to keep the sign. */

//@ helper quick_log
/* ln x to 2e-6 for a positive normal x, with no division. The polynomial is a minimax fit. */
static inline float hs_quick_log(float x)
{
    union { float value; int32_t bits; } word = {x};
    const int32_t exponent = (word.bits - 0x3F3504F3) >> 23;
    word.bits -= exponent * 0x800000; /* now within a factor sqrt(2) of 1 */
    const float t = word.value - 1, higher = -0.25472486f + t * (0.22330055f - t * 0.14319734f);
    return 0.693147181f * (float)exponent + t * (1.00001278f + t * (-0.49985051f + t * (0.33225874f + t * higher)));
}

//@ helper arithmetic needs quick_log
#define HS_LEAST 0
#define HS_FACTOR(value) (value)
#define HS_TIMES(value, factor) ((value) * (factor))
#define HS_DOT(a, b, c, d, bits) ((void)(bits), (a) * (b) + (c) * (d))
#define HS_PRODUCT(a, b) ((a) * (b))
#define HS_SQUARE(value) ((value) * (value))
#define HS_INVERSE(count) (1 / (float)(count))
#define HS_NARROW(wide) (wide)
#define HS_LN(energy) hs_quick_log(energy)
#define HS_SIZE(value) fabsf(value)
typedef float hs_wide_t, hs_squared_t, hs_sizes_t;

//@ fixed table logs_32 = 2**16 * np.log1p(np.arange(33) / 32)

//@ fixed helper arithmetic needs logs_32
/* A Cortex-M0+ multiplies only to 32 bits, so these take their operands in halves. HS_DOT
   instead drops the last `bits` of its values. */
#define HS_LEAST 1
#define HS_FACTOR(value) ((value) / 2)
#define HS_TIMES(value, factor) (((value) >> 15) * (factor) + (((value) & 32767) * (factor) >> 15))
#define HS_DOT(a, b, c, d, bits) ((((a) >> (bits)) * (b) + ((c) >> (bits)) * (d)) >> (15 - (bits)))
#define HS_INVERSE(count) ((32768 + (count) / 2) / (count))
#define HS_NARROW(wide) ((wide) < 0x40000000 ? (int32_t)(wide) : 0x40000000)
#define HS_PRODUCT(a, b) hs_wide_product(a, b)
#define HS_SQUARE(value) hs_wide_square(value)
#define HS_LN(energy) hs_wide_ln(energy)
#define HS_SIZE(value) ((uint32_t)((value) < 0 ? -(value) : (value)))
typedef uint32_t hs_sizes_t;
typedef int64_t hs_wide_t;
typedef uint64_t hs_squared_t;

/* Of values that are not negative, with a product under 32,768. */
HS_ROUTINE int32_t hs_wide_product(int32_t a, int32_t b)
{
    const uint32_t x = (uint32_t)a, y = (uint32_t)b;
    return (int32_t)((x >> 16) * y + (x & 65535) * (y >> 16) + ((x & 65535) * (y & 65535) >> 16));
}

HS_INLINE uint64_t hs_wide_square(int32_t value)
{
    const uint32_t size = (uint32_t)(value < 0 ? -value : value), high = size >> 16, low = size & 65535;
    return ((uint64_t)(high * high) << 32 | low * low) + ((uint64_t)(high * low) << 17);
}

/* ln of a whole number above 0, to 1e-4. */
HS_ROUTINE int32_t hs_wide_ln(uint64_t energy)
{
    uint32_t top = (uint32_t)(energy >> 32), rest = (uint32_t)energy;
    int32_t exponent = 63;
    if (!top) top = rest, rest = 0, exponent = 31;
    if (!(top >> 16)) top = top << 16 | rest >> 16, exponent -= 16;
    if (!(top >> 24)) top <<= 8, exponent -= 8;
    if (!(top >> 28)) top <<= 4, exponent -= 4;
    if (!(top >> 30)) top <<= 2, exponent -= 2;
    if (!(top >> 31)) top <<= 1, exponent -= 1;
    const int32_t *near = hs_logs_32 + (top >> 26 & 31);
    return 45426 * exponent + near[0] + ((near[1] - near[0]) * (int32_t)(top >> 10 & 65535) >> 16);
}

//@ table turns_128 = np.exp(2j * np.pi * np.outer(range(1, 8), range(1, 8)) / 128).view(float)
//@ fixed table turns_128 = 2**15 * np.exp(2j * np.pi * np.outer(range(1, 8), range(1, 8)) / 128).view(float)

//@ both helper rfft_128 needs arithmetic sines turns_128
/* The Fourier transform of 128 real values, in two rounds: eight of 16 values, and then across those. */
#define HS_ROOT_HALF hs_sines[64]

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
