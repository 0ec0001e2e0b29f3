//@ frames block_moments(signal)
/* Sums of the second and fourth powers of the second difference, in blocks of 8 ms. */
typedef struct {
    float second, fourth;
    int number;
} hs_block_moments_t;

static int hs_block_moments(const hs_signal_t *signal, hs_block_moments_t *self, int block)
{
    const float *x = signal->samples + 64 * block;
    float second = 0, fourth = 0;
    if (64 * block + 66 > signal->count) return 0;
    for (int i = 0; i < 64; i++) {
        const float difference = (x[i] - x[i + 1]) - (x[i + 1] - x[i + 2]), square = difference * difference;
        second += square, fourth += square * square;
    }
    self->second = second, self->fourth = fourth, self->number = block;
    return 1;
}

//@ stage frame_kurtoses(block_moments)
typedef struct {
    float second, fourth, total, frames;
} hs_frame_kurtoses_t;

static void hs_frame_kurtoses(const hs_block_moments_t *block, hs_frame_kurtoses_t *self)
{
    self->second += block->second, self->fourth += block->fourth;
    if (block->number % 8 < 7) return;
    if (self->fourth > 1e-36f)
        self->total += logf(512 * self->fourth / self->second / self->second), self->frames += 1;
    self->second = self->fourth = 0;
}

//@ feature transient_kurtosis(frame_kurtoses)
static void hs_transient_kurtosis(const hs_frame_kurtoses_t *frames, float *out)
{
    *out = frames->total / frames->frames;
}

//@ stage energy_steps(block_moments)
typedef struct {
    float before, total, steps;
} hs_energy_steps_t;

static void hs_energy_steps(const hs_block_moments_t *block, hs_energy_steps_t *self)
{
    if (block->second <= 0) return;
    if (self->before > 0) {
        const float step = logf(block->second / self->before);
        self->total += step * step, self->steps += 1;
    }
    self->before = block->second;
}

//@ feature transient_flux(energy_steps)
static void hs_transient_flux(const hs_energy_steps_t *blocks, float *out)
{
    *out = sqrtf(blocks->total / blocks->steps);
}
