/* Synthetic breaths as 16-bit samples, and Python's score of each step in thousandths. */
#define VECTOR_SAMPLES {{ vectors[0] | length }}
#define VECTOR_STEPS {{ scores | length }}

static const long vector_scores[VECTOR_STEPS] = {
{{ scores | c_list(thousandths) }}
};

static const int16_t vector_samples[VECTOR_SAMPLES] = {
{{ vectors[0] | c_list(as_text) }}
};
