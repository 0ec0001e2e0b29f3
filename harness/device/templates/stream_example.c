/* Prints each sound as START END LABEL, in seconds, from standard input or from FILE. The audio is mono
   at {{ rate }} Hz: raw 16-bit little-endian samples, or WAV of 8 or 16 bits. For example:

       arecord -f S16_LE -r {{ rate }} | ./a.out

   With --check, or with no input, it checks the detector against the test vectors. */
#ifndef ARDUINO /* whose tools build every file of a library */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#if defined __unix__ || defined __APPLE__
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
    if (!step->active) close_interval(sound);
    else if (!sound->open) sound->first = sound->last = step->index, sound->open = 1;
    else sound->last = step->index;
}

static uint32_t number(const unsigned char *bytes, int count)
{
    uint32_t value = 0;
    while (count--) value = value << 8 | bytes[count];
    return value;
}

/* Read the rest of a WAV header without seeking. Returns the bytes of a sample, or 0 for another format.
   `left` becomes the bytes of audio, unless the header was written before they were known. */
static int open_wav(FILE *file, uint64_t *left)
{
    unsigned char head[16];
    int width = 0;
    while (fread(head, 1, 8, file) == 8) {
        uint32_t size = number(head + 4, 4);
        if (!memcmp(head, "data", 4)) {
            if (size && size < 0x7FFF0000) *left = size;
            return width;
        }
        if (!memcmp(head, "fmt ", 4) && size >= 16 && fread(head, 1, 16, file) == 16) {
            const int fits = number(head, 4) == 0x10001 && number(head + 4, 4) == {{ NAME }}_RATE;
            width = fits && (head[14] == 8 || head[14] == 16) ? head[14] / 8 : 0;
            size -= 16;
        }
        for (size += size & 1; size && fgetc(file) != EOF; size--) {}
    }
    return 0;
}

static int refuse(const char *source, const char *reason)
{
    fprintf(stderr, "%s: %s\n", source, reason);
    return 2;
}

int main(int argc, char **argv)
{
    unsigned char bytes[128];
    interval sound = {0, 0, 0};
    uint64_t left = UINT64_MAX;
    size_t width = 2;
    {{ name }}_init(&state);
    if (argc > 2) return refuse("usage", "[--check | FILE | -]");
    if (argc == 1 ? !IS_PIPED : !strcmp(argv[1], "--check")) return check_vectors();
    const char *source = argc == 2 ? argv[1] : "-";
    FILE *file = strcmp(source, "-") ? fopen(source, "rb") : stdin;
    if (!file) return refuse(source, "cannot be opened");
    size_t size = fread(bytes, 1, 12, file);
    if (!size) return argc == 1 ? check_vectors() : refuse(source, "is empty");
    if (size == 12 && !memcmp(bytes, "RIFF", 4)) width = (size_t)open_wav(file, &left), size = 0;
    if (!width || (size >= 4 && (!memcmp(bytes, "fLaC", 4) || !memcmp(bytes, "OggS", 4))))
        return refuse(source, "give raw 16-bit samples, or mono WAV of 8 or 16 bits, at {{ rate }} Hz");
    do {
        int16_t samples[sizeof bytes];
        for (size_t i = 0; i < size / width; i++)
            samples[i] = (int16_t)(width == 1 ? (bytes[i] - 128) * 256 : (int32_t)(number(bytes + 2 * i, 2) ^ 32768) - 32768);
        {{ name }}_push(&state, samples, size / width, report, &sound);
        left -= size = fread(bytes, 1, left < sizeof bytes ? (size_t)left : sizeof bytes, file);
    } while (size);
    close_interval(&sound);
    return 0;
}
#endif
