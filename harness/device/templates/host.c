/* Runs `probe` on each event of a file: a count, then that many samples. */
#include <stdio.h>

void probe(float *samples, int count, float *values);

int main(int argc, char **argv)
{
    static float samples[{{ samples }}], values[{{ values }} + 256];
    FILE *events = argc == 3 ? fopen(argv[1], "rb") : NULL, *out = events ? fopen(argv[2], "wb") : NULL;
    float count;
    while (out && fread(&count, sizeof count, 1, events) == 1) {
        if (fread(samples, sizeof count, (size_t)count, events) != (size_t)count) return 1;
        probe(samples, (int)count, values);
        fwrite(values, sizeof count, {{ values }}, out);
    }
    return !out || fclose(out);
}
