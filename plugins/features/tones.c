/* One code for floats and integers. harness/dsp/arithmetic.c has the arithmetic of each. */

//@ table tone_window = np.hanning(513)[: 257 : 1 + (top <= 2000)]
//@ fixed table tone_window = 2**15 * np.hanning(513)[: 257 : 1 + (top <= 2000)]

//@ helper tone_taper
/* A sample under its weight, and how much a frame is amplified for that: ln of the gain in power. */
#define HS_TAPER(sample, weight, gain) ((void)(gain), (sample) * (weight))
#define HS_LN_GAIN(gain) 0
/* ln (SILENCE size)^2 for 128 samples. */
#define HS_LN_SILENCE -19.408121f

static int hs_tone_gain(const float *frame, int size)
{
    return (void)frame, (void)size, 0;
}

//@ fixed helper tone_taper
/* A frame is scaled to fill 16 bits, so that a quiet one loses nothing. */
#define HS_TAPER(sample, weight, gain) (((int32_t)((uint32_t)(sample) << (gain)) >> 16) * (weight) >> 10)
#define HS_LN_GAIN(gain) (90852 * ((gain) + 12))
#define HS_LN_SILENCE -1271931

static int hs_tone_gain(const int32_t *frame, int size)
{
    int32_t bits = 1;
    int gain = 0;
    for (int i = 0; i < size; i += 2) bits |= (frame[i] ^ frame[i] >> 31) | (frame[i + 1] ^ frame[i + 1] >> 31);
    for (; bits < 0x40000000; bits *= 2) gain++;
    return gain;
}

//@ both helper tone_power needs arithmetic rfft_128 tone_window tone_taper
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

//@ both helper tone_peak needs arithmetic
/* How far the bin at `logs` stands over those `near` and one further away, and over its usual height. */
static inline hs_number_t hs_tone_peak(const hs_number_t *logs, int near, hs_number_t *usual, hs_number_t pace)
{
    const hs_number_t height = *logs - (logs[-near - 1] + logs[-near] + logs[near] + logs[near + 1]) / 4 - *usual;
    *usual += HS_TIMES(height, pace);
    return height > 0 ? height : 0;
}

//@ both track tones size 256 hop 128 values 2 thinned needs tone_power tone_peak
/* A row is -1 where too few frames came before. */
typedef struct {
    hs_number_t usual[17], last[17], before[17], level;
    int seen;
} hs_tones_t;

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

//@ both track low_tones size 512 hop 256 values 1 thinned needs tone_power tone_peak
typedef struct {
    hs_number_t usual[20], last[20];
    int seen;
} hs_low_tones_t;

static void hs_low_tones(const hs_number_t *frame, hs_low_tones_t *self, hs_number_t *row)
{
    hs_tone_room_t room;
    hs_number_t logs[64];
    hs_wide_t total = 0;
    const hs_number_t pace = HS_INVERSE(9 + self->seen);
    hs_tone_power(frame, 512 / HS_THIN, 29, &room, logs);
    HS_ROLLED for (int k = 3; k < 29; k++) logs[k] = HS_LN(room.power[k]);
    HS_ROLLED for (int k = 0; k < 20; k++) {
        const hs_number_t peak = hs_tone_peak(logs + 6 + k, 2, self->usual + k, pace);
        if (peak > 0 && self->last[k] > 0) total += HS_PRODUCT(peak, self->last[k]);
        self->last[k] = peak;
    }
    *row = self->seen < 1 ? -1 : HS_NARROW(total) / 20;
    self->seen += self->seen < 36 - 9;
}

//@ both helper tone_pooled needs arithmetic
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

//@ both feature tone_strength(tones) takes span needs tone_pooled
static void hs_tone_strength(const hs_track_rows_t *tones, hs_number_t span, hs_number_t *out)
{
    *out = hs_tone_pooled(tones, 0, (int)((125 * span + HS_ONE) / (2 * HS_ONE)), HS_ONE / 50);
}

//@ both feature low_tone_strength(low_tones) needs tone_pooled
static void hs_low_tone_strength(const hs_track_rows_t *tones, hs_number_t *out)
{
    *out = hs_tone_pooled(tones, 0, 36, HS_ONE / 10);
}

//@ both helper tone_flux needs tone_pooled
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

//@ both feature level_flux(tones) needs tone_flux
static void hs_level_flux(const hs_track_rows_t *tones, hs_number_t *out)
{
    if (hs_tone_changes(tones)) *out = hs_tone_flux(tones);
}
