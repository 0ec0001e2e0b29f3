/* Prints each sound as START END LABEL, in seconds, from standard input or from FILE. The audio is mono
   at {{ program.chain.input_rate }} Hz: raw 16-bit little-endian samples, or WAV of 8 to 32 bits. For example:

       arecord -f S16_LE -r {{ program.chain.input_rate }} | ./a.out

   With --check, or with no input, it checks the detector against the test vectors. */
#ifndef ARDUINO /* whose tools build every file of a library */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#define IS_PIPED (!_isatty(0))
#elif defined __unix__ || defined __APPLE__
#include <unistd.h>
#define IS_PIPED (!isatty(0))
#else
#define IS_PIPED 0 /* give FILE, or - for standard input */
#endif

#include "{{ name }}.h"
#include "test_vectors.h"

static {{ name }}_state state;

static void compare(const {{ name }}_step *step, void *context)
{
    const long score = (long)((int64_t)(step->score * {{ "(int64_t)" if program.fixed }}1000) / {{ 65536 if program.fixed else 1 }}), expected = vector_scores[step->index];
    *(int *)context += labs(score - expected) <= (1000 + labs(expected)) / {{ margin }};
}

static int check_vectors(void)
{
    int passed = 0;
    {{ name }}_push(&state, vector_samples, VECTOR_SAMPLES, compare, &passed);
    printf("%d of %d test vectors match\n", passed, VECTOR_STEPS);
    return passed < VECTOR_STEPS;
}

typedef struct {
    uint32_t first, last;
    int open;
    unsigned long steps, unusable;
} interval;

static void print_time(int64_t sample, const char *after)
{
    const int64_t time = sample < 0 ? 0 : sample * 1000 / {{ NAME }}_RATE;
    printf("%ld.%03d%s", (long)(time / 1000), (int)(time % 1000), after);
    fflush(stdout);
}

static void close_interval(interval *sound)
{
    if (!sound->open) return;
    print_time({{ NAME }}_START(sound->first), "\t");
    print_time({{ NAME }}_END(sound->last), "\t" {{ NAME }}_POSITIVE "\n");
    sound->open = 0;
}

static void report(const {{ name }}_step *step, void *context)
{
    interval *sound = (interval *)context;
    sound->steps++, sound->unusable += !step->usable;
    if (!step->active) close_interval(sound);
    else if (!sound->open) sound->first = sound->last = step->index, sound->open = 1;
    else sound->last = step->index;
}

{% include "audio_file.c" %}

int main(int argc, char **argv)
{
    static audio_file audio;
    int32_t samples[64];
    interval sound = {0, 0, 0, 0, 0};
    {{ name }}_init(&state);
    if (argc > 2) return refuse("usage", "[--check | FILE | -]");
    if (argc == 1 ? !IS_PIPED : !strcmp(argv[1], "--check")) return check_vectors();
    const char *source = argc == 2 ? argv[1] : "-";
    if (open_audio(&audio, source, 2)) return 2;
    if (!audio.known) return argc == 1 ? check_vectors() : refuse(source, "is empty");
    for (size_t count; (count = read_samples(&audio, samples, 64)) > 0;) {{ name }}_push32(&state, samples, count, report, &sound);
    close_interval(&sound);
    if (sound.unusable) fprintf(stderr, "Nothing could be heard in %lu of %lu steps.\n", sound.unusable, sound.steps);
    return 0;
}
#endif
