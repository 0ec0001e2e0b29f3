#define HS_RATE {{ rate }}
#define HS_TOP {{ top | round(0, "ceil") | int }}

typedef struct {
    const float *samples;
    int count;
} hs_signal_t;

{% for declaration in declarations %}
{{ declaration }}
{% endfor %}
/* All the work memory. Its content need not be set or kept. */
typedef struct {
{% for stage in stages %}
    hs_{{ stage }}_t {{ stage }};
{% else %}
    char unused;
{% endfor %}
} hs_work_t;
