#define HS_RATE {{ rate }}
#define HS_TOP {{ top | round(0, "ceil") | int }}
#define HS_THIN (HS_TOP <= HS_RATE / 4 ? 2 : 1)
{% if stream %}
#define HS_MAX_SAMPLES {{ stream.window }}
{% endif %}
/* A function that is worth its call, and one that is not; a loop that is not worth unrolling, and one that is. */
#if defined __clang__ || (defined __GNUC__ && __GNUC__ >= 8)
#define HS_ROUTINE static __attribute__((noinline, unused))
#define HS_INLINE static inline __attribute__((always_inline, unused))
#define HS_ROLLED _Pragma("GCC unroll 1")
#define HS_UNROLLED _Pragma("GCC unroll 16")
#else
#define HS_ROUTINE static inline
#define HS_INLINE static inline
#define HS_ROLLED
#define HS_UNROLLED
#endif

{% if fixed %}
#define HS_ONE 65536
#define HS_FULL_SCALE 8388608
#define HS_UNDEFINED INT32_MIN
typedef int32_t hs_number_t;
{% else %}
#define HS_ONE 1.0f
#define HS_FULL_SCALE 1.0f
#define HS_UNDEFINED NAN
typedef float hs_number_t;
{% endif %}

typedef struct {
    const hs_number_t *samples;
    int count;
} hs_signal_t;

typedef struct {
    const hs_number_t *values;
    int count, width;
} hs_track_rows_t;

{% for declaration in declarations %}
{{ declaration }}
{% endfor %}
{% macro track_members() %}
{% for one in tracks %}
{% set most = [(stream.window - one.frames.size) // one.frames.hop + 1, 1] | max if stream else "(HS_MAX_SAMPLES / %d + 1)" % one.frames.hop %}
    struct {
        hs_{{ one.name }}_t memory;
        hs_number_t rows[{{ one.frames[2] }} * {{ most }}];
{% if stream %}
        int heard; /* samples of its next frame */
{% endif %}
    } track_{{ one.name }};
{% endfor %}
{% endmacro %}

/* All the work memory. Its content need not be set or kept. */
typedef struct {
{{ track_members() if not stream -}}
{% for stage in stages %}
    hs_{{ stage }}_t {{ stage }};
{% else %}
    char unused;
{% endfor %}
} hs_work_t;
{% if stream %}
{% if decimator %}

/* `recent` has `stored` samples of the input, and the next output is made when it has `due`. */
typedef struct {
    int stored, due, turn;
    hs_number_t recent[{{ (decimator.taps | length) + 16 * decimator.factor }}], delayed[{{ decimator.delay }}];
} hs_decimator_t;
{% endif %}

/* Of the samples looked at in this hop: the extremes and how often each was met, and the repeats. */
typedef struct {
    int32_t last, high, low;
    uint32_t between; /* how many values lie between the extremes */
    int at_high, at_low, repeats, count, skip;
} hs_watch_t;

/* All that lasts from one piece of audio to the next. It starts as zeros. */
typedef struct {
    int wanted, waiting; /* samples that the block needs, and has */
    int filled, heard;   /* values in `held`; samples of the next window */
    int usable;          /* of the latest window */
    hs_watch_t watch;
{% if decimator %}
    hs_decimator_t decimator;
{% endif %}
{% for step in steps %}
    hs_{{ step.name }}_t filter_{{ step.name }};
{% endfor %}
{{ track_members() -}}
{{ "    " }}hs_number_t held[{{ stream.held + [64, stream.held // 4] | max }}]; /* the block follows the `filled` values */
    hs_work_t work;
} hs_stream_t;
{% endif %}
