/* Prints each sound as START END LABEL, in seconds, from standard input or from FILE. The audio is mono
   at 8000 Hz: raw 16-bit little-endian samples, or WAV of 8 to 32 bits. For example:

       arecord -f S16_LE -r 8000 | ./a.out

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

#include "detector.h"
#include "test_vectors.h"

static detector_state state;

static void compare(const detector_step *step, void *context)
{
    const long score = (long)((int64_t)(step->score * 1000) / 1), expected = vector_scores[step->index];
    *(int *)context += labs(score - expected) <= (1000 + labs(expected)) / 50;
}

static int check_vectors(void)
{
    int passed = 0;
    detector_push(&state, vector_samples, VECTOR_SAMPLES, compare, &passed);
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
    const int64_t time = sample < 0 ? 0 : sample * 1000 / DETECTOR_RATE;
    printf("%ld.%03d%s", (long)(time / 1000), (int)(time % 1000), after);
    fflush(stdout);
}

static void close_interval(interval *sound)
{
    if (!sound->open) return;
    print_time(DETECTOR_START(sound->first), "\t");
    print_time(DETECTOR_END(sound->last), "\t" DETECTOR_POSITIVE "\n");
    sound->open = 0;
}

static void report(const detector_step *step, void *context)
{
    interval *sound = (interval *)context;
    sound->steps++, sound->unusable += !step->usable;
    if (!step->active) close_interval(sound);
    else if (!sound->open) sound->first = sound->last = step->index, sound->open = 1;
    else sound->last = step->index;
}

/* `head` has the first bytes, by which the format is told. `left` counts the bytes of audio. */
typedef struct {
    FILE *file;
    unsigned char head[2048];
    size_t known, used, width;
    uint64_t left;
} audio_file;

static size_t read_bytes(audio_file *audio, unsigned char *bytes, size_t count)
{
    size_t done = 0;
    while (done < count && audio->used < audio->known) bytes[done++] = audio->head[audio->used++];
    return done + fread(bytes + done, 1, count - done, audio->file);
}

static uint32_t number(const unsigned char *bytes, size_t count)
{
    uint32_t value = 0;
    while (count--) value = value << 8 | bytes[count];
    return value;
}

/* The bytes of the MP3 or AAC frame that starts here, or 0 if none does. */
static size_t frame_size(const unsigned char *at)
{
    static const short kilobits[2][16] = {
        {0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160},
        {0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}};
    static const long rates[4] = {44100, 48000, 32000};
    const int version = at[1] >> 3 & 3;
    const long rate = rates[at[2] >> 2 & 3] >> (version ? 3 - version : 2);
    if (at[0] != 255 || !memcmp(at, at + 2, 2)) return 0;
    if ((at[1] & 0xF6) == 0xF0) return (size_t)((at[3] & 3) << 11 | at[4] << 3 | at[5] >> 5);
    if ((at[1] & 0xE6) != 0xE2 || version == 1 || !rate) return 0;
    return (size_t)((version == 3 ? 144000L : 72000L) * kilobits[version == 3][at[2] >> 4] / rate + (at[2] >> 1 & 1));
}

/* The name of a format that must be converted first, or NULL. */
static const char *other_format(const audio_file *audio)
{
    static const struct { int at; const char *mark, *name; } marks[] = {
        {0, "ID3", "MP3"}, {4, "ftyp", "m4a or mp4"}, {0, "FORM", "AIFF"}, {0, "fLaC", "FLAC"}, {0, "OggS", "Ogg"},
        {0, "\032E\337\243", "webm"}, {0, "#!AMR", "AMR"}, {0, ".snd", "AU"}, {0, "caff", "CAF"}, {0, "0&\262u", "wma"},
        {0, "RF64", "RF64"}, {0, "riff", "W64"}, {0, "RIFX", "big-endian WAV"}, {0, "NIST_1A", "NIST"}};
    for (size_t k = 0; k < sizeof marks / sizeof marks[0]; k++)
        if (!memcmp(audio->head + marks[k].at, marks[k].mark, strlen(marks[k].mark))) return marks[k].name;
    /* Raw samples may look like one frame's header, but not like two. */
    const size_t size = frame_size(audio->head);
    const int goes_on = size > 6 && size + 6 <= audio->known && frame_size(audio->head + size) > 6;
    return !goes_on || audio->head[size + 1] != audio->head[1] ? NULL : audio->head[1] & 6 ? "MP3" : "AAC";
}

/* Move to a WAV file's first sample. Returns the bytes of one, or 0 for another format. */
static size_t open_wav(audio_file *audio)
{
    unsigned char chunk[40];
    size_t width = 0;
    audio->used = 12;
    while (read_bytes(audio, chunk, 8) == 8) {
        uint64_t size = number(chunk + 4, 4);
        const size_t wanted = size < sizeof chunk ? (size_t)size : sizeof chunk;
        if (!memcmp(chunk, "data", 4)) {
            if (size && size < 0x7FFF0000) audio->left = size; /* else it was written before the size was known */
            return width;
        }
        size += size & 1;
        if (!memcmp(chunk, "fmt ", 4) && wanted >= 16 && read_bytes(audio, chunk, wanted) == wanted) {
            const uint32_t bits = number(chunk + 14, 2), tag = number(chunk, 2);
            const uint32_t format = tag == 0xFFFE && wanted == 40 ? number(chunk + 24, 2) : tag;
            const int fits = format == 1 && number(chunk + 2, 2) == 1 && number(chunk + 4, 4) == DETECTOR_RATE;
            width = fits && bits % 8 == 0 && bits <= 32 ? bits / 8 : 0;
            size -= wanted;
        }
        while (size && read_bytes(audio, chunk, 1)) size--;
    }
    return 0;
}

static int refuse(const char *source, const char *reason)
{
    fprintf(stderr, "%s: %s\n", source, reason);
    return 2;
}

/* Open a file, or - for standard input. Returns 0, or 2 after saying what is wrong. `width` is for raw samples. */
static int open_audio(audio_file *audio, const char *source, size_t width)
{
    audio->file = strcmp(source, "-") ? fopen(source, "rb") : stdin;
    if (!audio->file) return refuse(source, "cannot be opened");
#ifdef _WIN32
    _setmode(_fileno(audio->file), _O_BINARY);
#endif
    audio->known = fread(audio->head, 1, sizeof audio->head, audio->file), audio->left = UINT64_MAX;
    const char *format = other_format(audio);
    audio->width = format ? 0 : memcmp(audio->head, "RIFF", 4) ? width : open_wav(audio);
    if (audio->width) return 0;
    fprintf(stderr, "%s: cannot read %s. Convert it to mono WAV of whole-number samples at %ld Hz.\n", source,
        format ? format : "this format", (long)DETECTOR_RATE);
    return 2;
}

/* Read up to 64 samples, left-justified. Returns how many. */
static size_t read_samples(audio_file *audio, int32_t *samples, size_t count)
{
    unsigned char bytes[64 * 4];
    const size_t width = audio->width, wanted = count * width;
    const size_t size = read_bytes(audio, bytes, audio->left < wanted ? (size_t)audio->left : wanted);
    audio->left -= size;
    for (size_t i = 0; i < size / width; i++) {
        const uint32_t bits = number(bytes + width * i, width) << (32 - 8 * width);
        samples[i] = (int32_t)((int64_t)(width == 1 ? bits : bits ^ 0x80000000u) - 0x80000000LL);
    }
    return size / width;
}

int main(int argc, char **argv)
{
    static audio_file audio;
    int32_t samples[64];
    interval sound = {0, 0, 0, 0, 0};
    detector_init(&state);
    if (argc > 2) return refuse("usage", "[--check | FILE | -]");
    if (argc == 1 ? !IS_PIPED : !strcmp(argv[1], "--check")) return check_vectors();
    const char *source = argc == 2 ? argv[1] : "-";
    if (open_audio(&audio, source, 2)) return 2;
    if (!audio.known) return argc == 1 ? check_vectors() : refuse(source, "is empty");
    for (size_t count; (count = read_samples(&audio, samples, 64)) > 0;) detector_push32(&state, samples, count, report, &sound);
    close_interval(&sound);
    if (sound.unusable) fprintf(stderr, "Nothing could be heard in %lu of %lu steps.\n", sound.unusable, sound.steps);
    return 0;
}
#endif
