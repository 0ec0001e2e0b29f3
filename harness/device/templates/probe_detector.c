/* An exported detector with the entry `probe`. */
#include "{{ name }}.h"

volatile int probe_unit;
{% if not program.chain.framing %}
static {{ name }}_work probe_work;

/* The decision and the score. */
void probe(float *samples, int count, float *values)
{
    {{ name }}_result result = {0};
    values[0] = (float){{ name }}_run(samples, count, &probe_work, &result);
    values[1] = result.score;
}
{% elif on_host %}
static {{ name }}_state probe_state;

/* Each step's score, and whether it is active. */
static void probe_listen(const {{ name }}_step *step, void *context)
{
    float *values = (float *)context + 2 * step->index;
    values[0] = (float)step->score / {{ name | upper }}_SCORE_ONE, values[1] = (float)step->active;
}

void probe(float *samples, int count, float *values)
{
    {{ name }}_init(&probe_state);
    for (int i = 0; i < count; i++) {
        const int16_t sample = (int16_t)(samples[i] * 32768);
        {{ name }}_push(&probe_state, &sample, 1, probe_listen, values);
    }
}
{% else %}
static {{ name }}_state probe_state;

static void probe_listen(const {{ name }}_step *step, void *context)
{
    (({{ name }}_score *)context)[step->index] = step->score;
}

#define probe_push(samples, count, values) {{ name }}_push(&probe_state, samples, count, probe_listen, values)

void probe(const int16_t *samples, int count, float *values)
{
    {{ name }}_init(&probe_state);
{% include "pieces.c" %}
}
{% endif %}
