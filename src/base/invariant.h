/* What the code relies on, and what no input can break. A Debug build and one with sanitizers stop
 * where it is false. Any other only compiles the condition, so a released library never aborts,
 * whether or not its packager defines NDEBUG. */
#ifndef DIPOL_BASE_INVARIANT_H
#define DIPOL_BASE_INVARIANT_H

#ifdef DIPOL_CHECK_INVARIANTS
#undef NDEBUG
#include <assert.h>
#define INVARIANT(condition) assert(condition)
#else
#define INVARIANT(condition) ((void)sizeof(!(condition)))
#endif

#endif
