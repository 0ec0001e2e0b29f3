//@ table hamming_512 = np.hamming(513)[:512]

//@ stage distribution(signal) needs rfft hamming_512
/* Bins 6 to 102 of the Welch spectrum cover 100-1600 Hz. A cell is a bin's part of that. */
typedef struct {
    float bins[514], share[97];
} hs_distribution_t;

static float hs_cell_edge(int cell)
{
    return cell == 0 ? 100 : cell == 97 ? 1600 : ((float)cell + 5.5f) * 15.625f;
}

static void hs_distribution(const hs_signal_t *signal, hs_distribution_t *self)
{
    const float *z = self->bins + 2 * 6;
    for (int start = 0; start + 512 <= signal->count; start += 256) {
        hs_rfft(signal->samples + start, 1, hs_hamming_512, 512, 512, self->bins);
        for (int k = 0; k < 97; k++) self->share[k] += z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1];
    }
    float total = 0;
    for (int k = 0; k < 97; k++) total += self->share[k] *= hs_cell_edge(k + 1) - hs_cell_edge(k);
    for (int k = 0; k < 97; k++) self->share[k] /= total;
}

//@ feature ip(distribution)
static void hs_ip(const hs_distribution_t *spectrum, float *out)
{
    for (int band = 0; band < 20; band++) out[band] = 0;
    for (int band = 0, k = 0; k < 97; k++) {
        const float low = hs_cell_edge(k), high = hs_cell_edge(k + 1), top = (float)(175 + 75 * band);
        if (high <= top) {
            out[band] += spectrum->share[k];
        } else {
            out[band++] += spectrum->share[k] * (top - low) / (high - low);
            out[band] += spectrum->share[k] * (high - top) / (high - low);
        }
    }
}

//@ feature band_percentile(distribution)
static void hs_band_percentile(const hs_distribution_t *spectrum, float *out)
{
    static const float goals[] = {0.25f, 0.5f, 0.75f, 0.9f, 0.99f};
    float below = 0;
    for (int index = 0, k = 0; index < 5; index++) {
        while (k < 96 && below + spectrum->share[k] < goals[index]) below += spectrum->share[k++];
        const float part = (goals[index] - below) / spectrum->share[k];
        out[index] = hs_cell_edge(k) + part * (hs_cell_edge(k + 1) - hs_cell_edge(k));
    }
}

//@ feature mean_frequency(distribution)
static void hs_mean_frequency(const hs_distribution_t *spectrum, float *out)
{
    float total = 0;
    for (int k = 0; k < 97; k++) total += spectrum->share[k] * (hs_cell_edge(k) + hs_cell_edge(k + 1));
    *out = total / 2;
}
