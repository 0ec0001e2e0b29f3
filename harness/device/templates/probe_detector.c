/* An exported detector with the entry `probe`: it gives the decision and the score. */
#include "detector.h"

volatile int probe_unit;
static detector_work probe_work;

void probe(float *samples, int count, float *values)
{
    detector_result result = {0};
    values[0] = (float)detector_run(samples, count, &probe_work, &result);
    values[1] = result.score;
}
