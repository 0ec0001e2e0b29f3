//@ both track level_moves size 256 hop 256 values 1 thinned needs arithmetic
/* 1 if the level has moved in the last 5 s, and else 0. Levels are kept in 1/256 neper. */
typedef struct {
    int16_t kept[40];
    hs_number_t level;
    int16_t seen, moves;
} hs_level_moves_t;

/* Whether the standard deviation is over 1.2 dB, which is 35.3 units. */
static int hs_level_spreads(const int16_t *kept, int count)
{
    int32_t sum = 0, squares = 0;
    HS_ROLLED for (int k = 0; k < count; k++) {
        const int32_t gap = kept[k] - kept[0];
        if (gap > 1000 || gap < -1000) return 1;
        sum += gap, squares += gap * gap;
    }
    return count * squares - sum * sum > count * count * 1248;
}

static void hs_level_moves(const hs_number_t *frame, hs_level_moves_t *self, hs_number_t *row)
{
    const int number = self->seen++ - 3, step = 4 / HS_THIN;
    hs_number_t even = frame[0], odd = frame[step];
    hs_sizes_t total = 0;
    HS_ROLLED for (const hs_number_t *x = frame + 2 * step; x < frame + 64 * step; x += 2 * step) {
        total += HS_SIZE(x[0] - even) + HS_SIZE(x[step] - odd);
        even = x[0], odd = x[step];
    }
    const hs_number_t level = HS_LN((hs_squared_t)total + (hs_squared_t)(HS_FULL_SCALE / 0x40000000 + HS_LEAST));
    if (number >= 0) self->level += (level - self->level) / (hs_number_t)(number < 5 ? number + 1 : 5);
    if (number >= 0 && number % 4 == 1) {
        self->kept[number / 4 < 40 ? number / 4 : number / 4 - 40] = (int16_t)(self->level / (HS_ONE / 256));
        self->moves = (int16_t)hs_level_spreads(self->kept, number < 160 ? number / 4 + 1 : 40);
    }
    if (number == 319) self->seen -= 160; /* the same place in `kept` */
    *row = self->moves;
}
