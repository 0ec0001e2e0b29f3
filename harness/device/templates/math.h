/* What twins may use on a bare chip. The compiler's own runtime supplies the code. */
#define NAN __builtin_nanf("")
#define INFINITY __builtin_inff()
#define isfinite(x) __builtin_isfinite(x)
#define isnan(x) __builtin_isnan(x)
#define fabsf(x) __builtin_fabsf(x)
#define sqrtf(x) __builtin_sqrtf(x)
float ceilf(float), cosf(float), exp2f(float), expf(float), floorf(float);
float log10f(float), log2f(float), logf(float), roundf(float), sinf(float);
float fmaxf(float, float), fminf(float, float), fmodf(float, float);
