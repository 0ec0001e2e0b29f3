/* A streaming lung sound detector, written by lungsound-harness. README.md describes it.
   A research tool, not a medical device. C99, with an int of 32 bits; no heap and no globals. */
#ifndef DETECTOR_H
#define DETECTOR_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

#if INT_MAX < 2147483647
#error "This detector needs a 32-bit processor, such as an Arm Cortex-M or an ESP32. It does not work on AVR."
#endif

/* Pass these credits on with the weights.
   - Fitted on SPRSound: Zhang et al., IEEE TBioCAS 2022, labelled by its clinicians. Terms of SPRSound: CC BY
     4.0.
   - Also fitted on recorded backgrounds (crying, other, speech), whose terms are those of their own sources.
   - The network's weights were learnt from: the Free Spoken Digit Dataset (Jackson et al.), CC BY-SA 4.0;
     Asterisk core sounds, spoken by Allison Smith, CC BY-SA 3.0; the Donate-a-cry corpus, ODbL; and ESC-10
     (Piczak 2015), CC BY 3.0.
*/
#define DETECTOR_HARNESS_VERSION "0.4.0"
#define DETECTOR_MODEL_HASH "9f0089face681986"

#define DETECTOR_RATE 8000
#define DETECTOR_POSITIVE "wheeze"

/* Step n comes after DETECTOR_WINDOW + n * DETECTOR_HOP samples. */
#define DETECTOR_WINDOW 3840
#define DETECTOR_HOP 1280

/* The active steps from `first` to `last` report a sound between these samples. The start may be below 0. */
#define DETECTOR_START(first) ((int64_t)(first) * 1280 + (-1920))
#define DETECTOR_END(last) ((int64_t)(last) * 1280 + (1920))

/* Smoothed log-odds in units of DETECTOR_SCORE_ONE, shifted so that the fitted threshold is 0. */
typedef float detector_score;
#define DETECTOR_SCORE_ONE 1.0f

/* One for each hop. `active` says whether a sound is being reported. `usable` is 0 where nothing can be
   heard: in silence, steady noise or hum, clipping, or under a voice. There, no alarm does not mean no sound. */
typedef struct {
    uint32_t index;
    detector_score score;
    int active, usable;
} detector_step;

typedef void (*detector_listener)(const detector_step *step, void *context);

/* Private, up to detector_state and within it. */
#define HS_RATE 8000
#define HS_TOP 1400
#define HS_THIN (HS_TOP <= HS_RATE / 4 ? 2 : 1)
#define HS_MAX_SAMPLES 3840
/* A function that is worth its call, and one that is not; a loop that is not worth unrolling, and one that is. */
#if defined __clang__ || (defined __GNUC__ && __GNUC__ >= 8)
#define HS_ROUTINE static __attribute__((noinline, unused))
#define HS_INLINE static inline __attribute__((always_inline, unused))
#define HS_ROLLED _Pragma("GCC unroll 1")
#define HS_UNROLLED _Pragma("GCC unroll 16")
#else
#define HS_ROUTINE static inline
#define HS_INLINE static inline
#define HS_ROLLED
#define HS_UNROLLED
#endif

#define HS_ONE 1.0f
#define HS_FULL_SCALE 1.0f
#define HS_UNDEFINED NAN
typedef float hs_number_t;

typedef struct {
    const hs_number_t *samples;
    int count;
} hs_signal_t;

typedef struct {
    const hs_number_t *values;
    int count, width;
} hs_track_rows_t;

#define HS_COUNT_bandpass_poles 8
#define HS_COUNT_bandpass_gain 1
typedef struct {
    float newer, older, sums[HS_COUNT_bandpass_poles / 2][2];
    int started;
} hs_bandpass_t;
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
#define HS_COUNT_sines 384
#define HS_COUNT_turns_128 98
#define HS_ROOT_HALF hs_sines[64]
#define HS_COUNT_tone_window 129
#define HS_TAPER(sample, weight, gain) ((void)(gain), (sample) * (weight))
#define HS_LN_GAIN(gain) 0
#define HS_LN_SILENCE -19.408121f
typedef struct {
    hs_number_t usual[17], last[17], before[17], level;
    int seen;
} hs_tones_t;
#define HS_COUNT_voice_weights 2756
typedef struct {
    hs_number_t usual[55][2], first[55 * 6], second[26 * 12], state[28], tones[2], voices, wheezes;
    int seen;
} hs_wheezes_and_voices_t;
typedef struct {
    int16_t kept[40];
    hs_number_t level;
    int16_t seen, moves;
} hs_level_moves_t;

/* All the work memory. Its content need not be set or kept. */
typedef struct {
    char unused;
} hs_work_t;

/* Of the samples looked at in this hop: the extremes and how often each was met, and the repeats. */
typedef struct {
    int32_t last, high, low;
    uint32_t between; /* how many values lie between the extremes */
    int at_high, at_low, repeats, count, skip;
} hs_watch_t;

/* All that lasts from one piece of audio to the next. It starts as zeros. */
typedef struct {
    int wanted, waiting; /* samples that the block needs, and has */
    int filled, heard;   /* values in `held`; samples of the next window */
    int usable;          /* of the latest window */
    hs_watch_t watch;
    hs_bandpass_t filter_bandpass;
    struct {
        hs_tones_t memory;
        hs_number_t rows[2 * 29];
        int heard; /* samples of its next frame */
    } track_tones;
    struct {
        hs_wheezes_and_voices_t memory;
        hs_number_t rows[3 * 14];
        int heard; /* samples of its next frame */
    } track_wheezes_and_voices;
    struct {
        hs_level_moves_t memory;
        hs_number_t rows[1 * 15];
        int heard; /* samples of its next frame */
    } track_level_moves;
    hs_number_t held[320]; /* the block follows the `filled` values */
    hs_work_t work;
} hs_stream_t;

typedef struct {
    hs_stream_t stream;
    detector_score odds[2], threshold;
    uint32_t index;
    int known, over; /* windows in `odds`; successive scores over the threshold */
} detector_state;

#ifdef __cplusplus
extern "C" {
#endif

/* Start a recording, or start again. This forgets all that was heard, and sets the threshold back to 0.
   README.md says how long the detector then needs. */
void detector_init(detector_state *state);

/* Move the threshold, which is 0 after detector_init. A step is over it when its score is greater. */
void detector_set_threshold(detector_state *state, detector_score threshold);

/* Take samples at DETECTOR_RATE, in pieces of any size. `listener`, unless NULL, is called with
   `context` for each step that they complete, before this returns. */
void detector_push(detector_state *state, const int16_t *samples, size_t count, detector_listener listener, void *context);

/* The same for left-justified samples, as an I2S microphone gives them. The upper 24 bits are used. */
void detector_push32(detector_state *state, const int32_t *samples, size_t count, detector_listener listener, void *context);

#ifdef __cplusplus
}
#endif

#endif
