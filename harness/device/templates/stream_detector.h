{% set window, hop = program.chain.windows(program.chain.input_rate) %}
/* A streaming lung sound detector, written by lungsound-harness. README.md describes it.
   A research tool, not a medical device. C99, with an int of 32 bits; no heap and no globals. */
#ifndef {{ NAME }}_H
#define {{ NAME }}_H

#include <limits.h>
#include <stddef.h>
#include <stdint.h>

#if INT_MAX < 2147483647
#error "This detector needs a 32-bit processor, such as an Arm Cortex-M or an ESP32. It does not work on AVR."
#endif

{% include "origin.h" %}

#define {{ NAME }}_RATE {{ program.chain.input_rate }}
#define {{ NAME }}_POSITIVE {{ model.classes[1] | c_string }}

/* Step n comes after {{ NAME }}_WINDOW + n * {{ NAME }}_HOP samples. */
#define {{ NAME }}_WINDOW {{ window }}
#define {{ NAME }}_HOP {{ hop }}

/* The active steps from `first` to `last` report a sound between these samples. The start may be below 0. */
#define {{ NAME }}_START(first) ((int64_t)(first) * {{ hop }} + ({{ edges[0] }}))
#define {{ NAME }}_END(last) ((int64_t)(last) * {{ hop }} + ({{ edges[1] }}))

/* Smoothed log-odds in units of {{ NAME }}_SCORE_ONE, shifted so that the fitted threshold is 0. */
typedef {{ "int32_t" if program.fixed else "float" }} {{ name }}_score;
#define {{ NAME }}_SCORE_ONE {{ 65536 if program.fixed else "1.0f" }}

/* One for each hop. `active` says whether a sound is being reported. `usable` is 0 where nothing can be
   heard: in silence, steady noise or hum, {{ "clipping, or under a voice" if program.voice is not none else "or clipping" }}. There, no alarm does not mean no sound. */
typedef struct {
    uint32_t index;
    {{ name }}_score score;
    int active, usable;
} {{ name }}_step;

typedef void (*{{ name }}_listener)(const {{ name }}_step *step, void *context);

/* Private, up to {{ name }}_state and within it. */
{{ program.declarations }}
typedef struct {
    hs_stream_t stream;
    {{ name }}_score odds[{{ model.rule.smoothing }}], threshold;
    uint32_t index;
    int known, over; /* windows in `odds`; successive scores over the threshold */
} {{ name }}_state;

#ifdef __cplusplus
extern "C" {
#endif

/* Start a recording, or start again. This forgets all that was heard, and sets the threshold back to 0.
   README.md says how long the detector then needs. */
void {{ name }}_init({{ name }}_state *state);

/* Move the threshold, which is 0 after {{ name }}_init. A step is over it when its score is greater. */
void {{ name }}_set_threshold({{ name }}_state *state, {{ name }}_score threshold);

/* Take samples at {{ NAME }}_RATE, in pieces of any size. `listener`, unless NULL, is called with
   `context` for each step that they complete, before this returns. */
void {{ name }}_push({{ name }}_state *state, const int16_t *samples, size_t count, {{ name }}_listener listener, void *context);

/* The same for left-justified samples, as an I2S microphone gives them. The upper 24 bits are used. */
void {{ name }}_push32({{ name }}_state *state, const int32_t *samples, size_t count, {{ name }}_listener listener, void *context);

#ifdef __cplusplus
}
#endif

#endif
