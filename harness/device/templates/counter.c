/* The emulator's hook on basic blocks. In Python it would take minutes for one soft-float FFT. */
typedef unsigned long long u64;

/* `sizes` and `timings` have the bytes and cycles of the instruction at each even address below `top`. */
typedef struct {
    const unsigned char *sizes, *timings;
    const int *unit;
    int (*stop)(void *emulator);
    long long allowed;
    u64 top, refill, next, instructions[256], cycles[256];
} tally;

#ifdef _WIN32
__declspec(dllexport)
#endif
void count_block(void *emulator, u64 address, unsigned size, tally *self)
{
    /* A block that does not follow the last one was reached by a branch. */
    u64 count = 0, cycles = self->next && address != self->next ? self->refill : 0;
    for (self->next = address + size; address < self->next && address < self->top; address += self->sizes[address / 2])
        count++, cycles += self->timings[address / 2];
    self->instructions[*self->unit & 255] += count;
    self->cycles[*self->unit & 255] += cycles;
    if (!count || (self->allowed -= (long long)count) < 0) self->stop(emulator);
}
