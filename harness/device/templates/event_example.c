/* With no argument: check the detector against the test vectors.
   With FILE.wav [START END]: label a 16-bit mono recording, or those seconds of it. */
#ifndef ARDUINO /* whose tools build every file of a library */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

static long read_number(FILE *file, int bytes)
{
    unsigned long value = 0;
    for (int i = 0; i < bytes; i++) value |= (unsigned long)(fgetc(file) & 255) << 8 * i;
    return (long)(value & 0x7FFFFFFF);
}

/* Move to the first sample, and return the number of samples; 0 if the format is another. */
static long open_samples(FILE *file)
{
    char name[4];
    int fits = 0;
    fseek(file, 12, SEEK_SET);
    while (fread(name, 1, 4, file) == 4) {
        const long size = read_number(file, 4), start = ftell(file);
        if (!memcmp(name, "data", 4)) return fits ? size / 2 : 0;
        if (!memcmp(name, "fmt ", 4))
            fits = read_number(file, 4) == 0x10001 && read_number(file, 4) == {{ NAME }}_RATE &&
                   !fseek(file, 6, SEEK_CUR) && read_number(file, 2) == 16;
        if (fseek(file, start + size + size % 2, SEEK_SET)) break;
    }
    return 0;
}

static int refuse(const char *path, const char *reason)
{
    fprintf(stderr, "%s: %s\n", path, reason);
    return 2;
}

int main(int argc, char **argv)
{
    if (argc == 1) return check_vectors();
    if (argc != 2 && argc != 4) return refuse("usage", "[FILE.wav [START END]]");
    FILE *file = fopen(argv[1], "rb");
    const long length = file ? open_samples(file) : 0;
    if (!length) return refuse(argv[1], "give a 16-bit mono WAV file at {{ rate }} Hz");
    const long first = argc == 4 ? lround(atof(argv[2]) * {{ NAME }}_RATE) : 0;
    const long count = (argc == 4 ? lround(atof(argv[3]) * {{ NAME }}_RATE) : length) - first;
    if (first < 0 || count < 2 || first + count > length || count > {{ NAME }}_MAX_SAMPLES)
        return refuse(argv[1], "give START and END within the file, at most {{ NAME }}_MAX_SAMPLES apart");
    fseek(file, 2 * first, SEEK_CUR);
    for (long i = 0; i < count; i++) samples[i] = (float)((read_number(file, 2) ^ 32768) - 32768) / 32768;
    if (feof(file)) return refuse(argv[1], "the file is truncated");
    fclose(file);
    {{ name }}_result result;
    const int decision = {{ name }}_run(samples, (int)count, &work, &result);
    if (decision < 0) return refuse(argv[1], "no decision: the event is silent or too short");
    printf("%s %.4f\n", decision ? {{ NAME }}_POSITIVE : {{ NAME }}_NEGATIVE, (double)result.score);
    return 0;
}
#endif
