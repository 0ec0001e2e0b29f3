{% set window, hop = program.chain.windows() %}
/* A streaming lung sound detector, written by lungsound-harness. README.md describes it.
   A research tool, not a medical device. C99, with an int of 32 bits; no heap and no globals. */
#ifndef {{ NAME }}_H
#define {{ NAME }}_H

#include <stddef.h>
#include <stdint.h>

#define {{ NAME }}_RATE {{ rate }}
#define {{ NAME }}_POSITIVE {{ model.classes[1] | c_string }}

/* Step n comes after {{ NAME }}_WINDOW + n * {{ NAME }}_HOP samples. */
#define {{ NAME }}_WINDOW {{ window }}
#define {{ NAME }}_HOP {{ hop }}

/* The active steps from `first` to `last` report a sound between these samples. The start may be below 0. */
#define {{ NAME }}_START(first) ((int64_t)(first) * {{ hop }} + ({{ edges[0] }}))
#define {{ NAME }}_END(last) ((int64_t)(last) * {{ hop }} + ({{ edges[1] }}))

/* Smoothed log-odds less the threshold, in units of {{ NAME }}_SCORE_ONE: a sound above 0. */
typedef {{ "int32_t" if program.fixed else "float" }} {{ name }}_score;
#define {{ NAME }}_SCORE_ONE {{ 65536 if program.fixed else "1.0f" }}

/* One for each hop. `active` says whether a sound is being reported. */
typedef struct {
    uint32_t index;
    {{ name }}_score score;
    int active;
} {{ name }}_step;

typedef void (*{{ name }}_listener)(const {{ name }}_step *step, void *context);

/* Private, up to {{ name }}_state and within it. */
{{ program.declarations }}
typedef struct {
    hs_stream_t stream;
    {{ name }}_score odds[{{ model.rule.smoothing }}];
    uint32_t index;
    int known, over; /* windows in `odds`; successive scores above 0 */
} {{ name }}_state;

#ifdef __cplusplus
extern "C" {
#endif

/* Start a recording, or start again. */
void {{ name }}_init({{ name }}_state *state);

/* Take samples at {{ NAME }}_RATE, in pieces of any size. `listener`, unless NULL, is called with
   `context` for each step that they complete, before this returns. */
void {{ name }}_push({{ name }}_state *state, const int16_t *samples, size_t count, {{ name }}_listener listener, void *context);

#ifdef __cplusplus
}
#endif

#endif
