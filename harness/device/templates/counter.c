/* The emulator's hook on basic blocks. In Python it would take minutes for one soft-float FFT. */
typedef unsigned long long u64;

typedef struct {
    const unsigned char *memory;
    const int *unit;
    int (*stop)(void *emulator);
    long long allowed;
    u64 counts[256];
} tally;

#ifdef _WIN32
__declspec(dllexport)
#endif
void count_block(void *emulator, u64 address, unsigned size, tally *self)
{
    const unsigned char *code = self->memory + address;
    u64 count = 0;
    /* A Thumb instruction has four bytes if its first half is 0xE800 or more, else two. */
    for (unsigned at = 0; at < size; at += code[at + 1] >= 0xE8 ? 4 : 2) count++;
    self->counts[*self->unit & 255] += count;
    if ((self->allowed -= (long long)count) < 0) self->stop(emulator);
}
