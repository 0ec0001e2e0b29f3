/* Synthetic events as 16-bit samples, with the scores that Python gives them. */
#define VECTORS {{ vectors | length }}
#define VECTOR_SAMPLES {{ vectors[0] | length }}

static const float vector_scores[VECTORS] = { {{ scores | map("c_float") | join(", ") }} };

static const short vector_samples[VECTORS][VECTOR_SAMPLES] = {
{% for vector in vectors %}
{
{{ vector | c_list(as_text) }}
},
{% endfor %}
};
