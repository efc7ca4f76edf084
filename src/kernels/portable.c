/* The kernels in the compiler's generic 16-byte vectors, for any processor. */
#define TABLE portable_kernels
#define TABLE_NAME "portable"
#define VECTOR_BYTES 16
#define WIDE_PANEL 2
#define WIDE_ROWS 4
#define NARROW_ROWS 4
#include "kernels/table.inc"
