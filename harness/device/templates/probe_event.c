/* An exported detector with the entry `probe`: it gives the decision and the score. */
#include "{{ name }}.h"

volatile int probe_unit;
static {{ name }}_work probe_work;

void probe(float *samples, int count, float *values)
{
    {{ name }}_result result = {0};
    values[0] = (float){{ name }}_run(samples, count, &probe_work, &result);
    values[1] = result.score;
}
