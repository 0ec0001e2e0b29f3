/* Usage: endurance HOURS. Plays the test vectors in a loop, in pieces of random size, with abuse
   between. Fails unless each later round gives the scores of an early one. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "detector.h"
#include "test_vectors.h"

enum { ROUND = VECTOR_SAMPLES / DETECTOR_HOP * DETECTOR_HOP, STEPS = ROUND / DETECTOR_HOP, SETTLED = 12 };

static detector_state state, twin;
static detector_step steps[STEPS], whole[STEPS], early[STEPS];

static void keep(const detector_step *step, void *context)
{
    ((detector_step *)context)[step->index % STEPS] = *step;
}

static void need(int holds, const char *what, int kind)
{
    if (!holds) printf("%s, after abuse %d\n", what, kind), exit(1);
}

static void play(const int16_t *samples, int kind)
{
    for (int at = 0, size; at < ROUND; at += size) {
        size = rand() % (rand() % 4 ? 700 : 3);
        if (size > ROUND - at) size = ROUND - at;
        detector_push(&state, samples + at, (size_t)size, keep, steps);
    }
    if (kind < 0) return;
    detector_push(&twin, samples, ROUND, keep, whole);
    need(!memcmp(steps, whole, sizeof steps), "pieces differ from the whole", kind);
    for (int k = 0; k < STEPS; k++) need(steps[k].score - steps[k].score == 0, "not finite", kind);
}

static void recover(int kind)
{
    for (int round = 0; round < SETTLED; round++) play(vector_samples, kind);
    for (int k = 0; k < STEPS; k++) {
        const double gap = ((double)steps[k].score - (double)early[k].score) / DETECTOR_SCORE_ONE;
        need(gap > -0.01 && gap < 0.01, "no recovery", kind);
    }
}

int main(int argc, char **argv)
{
    static int16_t abuse[ROUND];
    static const int halves[] = {1, 2, 3, 5, 10, 16, 40, 50, 333};
    detector_init(&state), detector_init(&twin);
    for (int round = 0; round < SETTLED; round++) play(vector_samples, 0);
    memcpy(early, steps, sizeof steps);
    for (int kind = 0; kind < 14; kind++) { /* silence, offsets, noise, bursts, then square waves */
        for (int i = 0; i < ROUND; i++)
            abuse[i] = (int16_t)(kind < 3 ? (kind == 1) * 32767 - (kind == 2) * 32768
                                 : kind == 3 ? rand() % 65536 - 32768
                                 : kind == 4 && i / 900 % 2 ? 0
                                 : i / (kind == 4 ? 9 : halves[kind - 5]) % 2 * 65535 - 32768);
        for (int round = 0; round < 5; round++) play(abuse, kind);
        for (int k = 0; k < STEPS && kind < 3; k++) need(!steps[k].active, "an alarm in silence", kind);
        recover(kind);
    }
    for (double left = atof(argv[argc - 1]) * 3600 * DETECTOR_RATE; left > 0; left -= ROUND) play(vector_samples, -1);
    twin = state;
    recover(14);
    printf("%lu steps\n", (unsigned long)steps[0].index);
    return 0;
}
