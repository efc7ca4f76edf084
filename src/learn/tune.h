#include <stdlib.h>
static inline double T(const char *name, double fallback) { const char *v = getenv(name); return v ? atof(v) : fallback; }
