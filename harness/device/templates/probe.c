/* A program of features with one entry, `probe`, for the emulator and for the host. */
#include <math.h>
#include <stdint.h>
#include <string.h>

{% if not program.stream %}
#define HS_MAX_SAMPLES {{ samples }}
{% endif %}
/* A call through this cannot be inlined, so that each unit keeps a symbol of its own. */
#define HS_APART(function) ((__typeof__(&function) volatile){function})

volatile int probe_unit;
static volatile int probe_ignoring;

__attribute__((noinline)) void hs_mark(int unit)
{
    probe_unit = unit | probe_ignoring;
}

{{ program.declarations }}
{{ program.code }}
{% if not program.stream %}
static hs_work_t probe_memory;

void probe(float *samples, int count, float *values)
{
    hs_features(samples, count, &probe_memory, values);
{% elif on_host %}
static hs_stream_t probe_memory;

/* The features of each window in turn. */
void probe(float *samples, int count, float *values)
{
    float *next = values;
    memset(&probe_memory, 0, sizeof probe_memory);
    for (int i = 0; i < count; i++) {
        const int16_t sample = (int16_t)(samples[i] * 32768);
        hs_number_t found[{{ program.values }}];
        hs_input_t input = {&sample, NULL, 1};
        if (hs_take(&probe_memory, &input, found))
            for (int k = 0; k < {{ program.values }}; k++) *next++ = found[k] == HS_UNDEFINED ? NAN : (float)found[k] / HS_ONE;
    }
{% else %}
static hs_stream_t probe_memory;

static void probe_push(const int16_t *samples, size_t count, float *values)
{
    hs_input_t input = {samples, NULL, count};
    while (hs_take(&probe_memory, &input, (hs_number_t *)values)) {}
}

void probe(const int16_t *samples, int count, float *values)
{
{% include "pieces.c" %}
{% endif %}
{% for member in program.memory.values() if not on_host %}
    values[{{ program.values + loop.index0 }}] = (float)sizeof probe_memory.{{ member }};
{% endfor %}
}
