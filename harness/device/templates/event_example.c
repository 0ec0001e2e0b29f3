/* With no argument: check the detector against the test vectors.
   With FILE.wav [START END]: label a mono recording, or those seconds of it. */
#ifndef ARDUINO /* whose tools build every file of a library */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "{{ name }}.h"
#include "test_vectors.h"

static float samples[{{ NAME }}_MAX_SAMPLES];
static {{ name }}_work work;

static int check_vectors(void)
{
    int passed = 0;
    for (int v = 0; v < VECTORS && VECTOR_SAMPLES <= {{ NAME }}_MAX_SAMPLES; v++) {
        {{ name }}_result result = {0};
        for (int i = 0; i < VECTOR_SAMPLES; i++) samples[i] = (float)vector_samples[v][i] / 32768;
        const int decision = {{ name }}_run(samples, VECTOR_SAMPLES, &work, &result);
        const float error = fabsf(result.score - vector_scores[v]);
        printf("vector %d: score %.4f, expected %.4f\n", v + 1, (double)result.score, (double)vector_scores[v]);
        passed += decision >= 0 && error <= 0.02f * (1 + fabsf(vector_scores[v]));
    }
    printf("%d of %d test vectors match\n", passed, VECTORS);
    return passed < VECTORS;
}

{% include "audio_file.c" %}

int main(int argc, char **argv)
{
    static audio_file audio;
    if (argc == 1) return check_vectors();
    if (argc != 2 && argc != 4) return refuse("usage", "[FILE.wav [START END]]");
    if (open_audio(&audio, argv[1], 0)) return 2;
    const long first = argc == 4 ? lround(atof(argv[2]) * {{ NAME }}_RATE) : 0;
    const long last = argc == 4 ? lround(atof(argv[3]) * {{ NAME }}_RATE) : {{ NAME }}_MAX_SAMPLES + 1L;
    long place = 0, count = 0;
    for (int32_t sample; place < last && read_samples(&audio, &sample, 1); place++)
        if (place >= first && count < {{ NAME }}_MAX_SAMPLES) samples[count++] = (float)sample / 2147483648.0f;
    if (place < last && audio.left && audio.left < 0x7FFF0000) return refuse(argv[1], "the file is truncated");
    if (first < 0 || count < 2 || first + count < (argc == 4 ? last : place))
        return refuse(argv[1], "give START and END within the file, at most {{ NAME }}_MAX_SAMPLES apart");
    {{ name }}_result result;
    const int decision = {{ name }}_run(samples, (int)count, &work, &result);
    if (decision < 0) return refuse(argv[1], "no decision: the event is silent or too short");
    printf("%s %.4f\n", decision ? {{ NAME }}_POSITIVE : {{ NAME }}_NEGATIVE, (double)result.score);
    return 0;
}
#endif
