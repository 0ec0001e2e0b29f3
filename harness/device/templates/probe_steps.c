/* An exported stream with the entry `probe`: it gives the number of steps, and of each its score and whether it is active and usable. */
#include "{{ name }}.h"

static void probe_listen(const {{ name }}_step *step, void *context)
{
    float *values = (float *)context;
    values[0] += 1;
    values[1 + 3 * step->index] = (float)step->score / {{ name | upper }}_SCORE_ONE;
    values[2 + 3 * step->index] = (float)step->active;
    values[3 + 3 * step->index] = (float)step->usable;
}

void probe(float *samples, int count, float *values)
{
    static {{ name }}_state state;
    {{ name }}_init(&state);
    values[0] = 0;
    for (int i = 0; i < count; i++) {
        const int16_t sample = (int16_t)(samples[i] * 32768);
        {{ name }}_push(&state, &sample, 1, probe_listen, values);
    }
}
