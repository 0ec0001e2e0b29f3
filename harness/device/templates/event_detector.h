/* A lung sound detector, written by lungsound-harness. README.md describes it.
   A research tool, not a medical device. C99, with an int of 32 bits; no heap and no globals. */
#ifndef {{ NAME }}_H
#define {{ NAME }}_H

#include <limits.h>
#include <stdint.h>

#if INT_MAX < 2147483647
#error "This detector needs a 32-bit processor, such as an Arm Cortex-M or an ESP32. It does not work on AVR."
#endif

{% include "origin.h" %}

#define {{ NAME }}_RATE {{ rate }}
#define {{ NAME }}_FEATURES {{ model.features | length }}
#define {{ NAME }}_POSITIVE {{ model.classes[1] | c_string }}
#define {{ NAME }}_NEGATIVE {{ model.classes[0] | c_string }}

/* The longest event. If you change it, do so for every file. */
#ifndef {{ NAME }}_MAX_SAMPLES
#define {{ NAME }}_MAX_SAMPLES {{ samples }}
#endif
#if {{ NAME }}_MAX_SAMPLES > {{ most }}
#error "{{ NAME }}_MAX_SAMPLES may be at most {{ most }}"
#endif

/* Private, up to {{ name }}_work. */
#define HS_MAX_SAMPLES {{ NAME }}_MAX_SAMPLES
{{ program.declarations }}
typedef hs_work_t {{ name }}_work;

typedef struct {
    float features[{{ NAME }}_FEATURES]; /* {{ model.features | join(", ") }} */
    float score;                       /* log-odds less the threshold: positive above 0 */
    int missing;                       /* how many features were undefined and took their median */
} {{ name }}_result;

#ifdef __cplusplus
extern "C"
#endif
/* Decide on one event at {{ NAME }}_RATE, with full scale at 1. `samples` is overwritten.
   Returns 1 for positive, 0 for negative, and -1 for no decision: the event is silent, not finite,
   shorter than 2 samples or longer than {{ NAME }}_MAX_SAMPLES, or no feature is defined on it. */
int {{ name }}_run(float *samples, int count, {{ name }}_work *work, {{ name }}_result *result);

#endif
