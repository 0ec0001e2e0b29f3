/* An exported stream with the entry `probe`, for the emulator: it gives each step's score. */
#include "detector.h"

volatile int probe_unit;
static detector_state probe_state;

static void probe_listen(const detector_step *step, void *context)
{
    ((detector_score *)context)[step->index] = step->score;
}

#define probe_push(samples, count, values) detector_push(&probe_state, samples, count, probe_listen, values)

void probe(const int16_t *samples, int count, float *values)
{
    detector_init(&probe_state);
{% include "pieces.c" %}
}
