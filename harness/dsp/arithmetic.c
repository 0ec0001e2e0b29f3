/* The arithmetic of twins that serve as both float and integer ones. A value has 16 bits after the
   point, and a factor, which is at most 1, has 15. Right shifts are taken to keep the sign. */

//@ helper quick_log
/* ln x to 1e-6 for a positive normal x, in a third of the instructions of logf. */
static inline float hs_quick_log(float x)
{
    union { float value; int32_t bits; } word = {x};
    const int32_t exponent = (word.bits - 0x3F3504F3) >> 23;
    word.bits -= exponent * 0x800000; /* now within a factor sqrt(2) of 1 */
    const float t = (word.value - 1) / (word.value + 1), q = t * t;
    return 0.693147181f * (float)exponent + t * (2 + q * (0.66655f + q * 0.41274f));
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

static inline uint64_t hs_wide_square(int32_t value)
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

//@ table turns_64 = np.exp(2j * np.pi * np.outer(range(16), (1, 2, 3)) / 64).view(float)
//@ fixed table turns_64 = 2**15 * np.exp(2j * np.pi * np.outer(range(16), (1, 2, 3)) / 64).view(float)

//@ both helper fft_64 needs arithmetic turns_64
/* Multiply a complex value by cosine - i sine. */
static inline void hs_turned(hs_number_t *z, hs_number_t cosine, hs_number_t sine)
{
    const hs_number_t re = z[0], im = z[1];
    z[0] = HS_TIMES(re, cosine) + HS_TIMES(im, sine), z[1] = HS_TIMES(im, cosine) - HS_TIMES(re, sine);
}

/* The transform of four complex values, written `step` apart. */
static inline void hs_butterfly(const hs_number_t *in, hs_number_t *out, int step)
{
    for (int part = 0; part < 2; part++) {
        const hs_number_t even = in[part] + in[4 + part], odd = in[2 + part] + in[6 + part];
        const hs_number_t gap = in[part] - in[4 + part], cross = part ? in[6] - in[2] : in[3] - in[7];
        out[part] = even + odd, out[2 * step + part] = even - odd;
        out[step + part] = gap + cross, out[3 * step + part] = gap - cross;
    }
}

static inline void hs_join_4(hs_number_t *z, int step, int turn, int bits)
{
    const hs_number_t *w = hs_turns_64 + 6 * turn;
    hs_number_t in[8] = {z[0], z[1], z[step], z[step + 1], z[2 * step], z[2 * step + 1], z[3 * step], z[3 * step + 1]};
    for (int k = 2; k < 8 && turn; k += 2) {
        const hs_number_t re = in[k], im = in[k + 1];
        in[k] = HS_DOT(re, w[k - 2], im, w[k - 1], bits), in[k + 1] = HS_DOT(im, w[k - 2], -re, w[k - 1], bits);
    }
    hs_butterfly(in, z, step);
}

/* The last two rounds of a transform of 64 complex values. The first put the butterfly of the values
   j, j + 16, j + 32 and j + 48 at the place 16 (j % 4) + 4 (j / 4). Integers were at most
   2^20 times a Hann window. */
HS_ROUTINE void hs_fft_64(hs_number_t *z)
{
    for (int k = 0; k < 4; k++)
        for (int block = 0; block < 128; block += 32) hs_join_4(z + block + 2 * k, 8, 4 * k, 6);
    for (int k = 0; k < 16; k++) hs_join_4(z + 2 * k, 32, k, 8);
}
