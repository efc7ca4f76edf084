/* Makes one allocation fail. Only for programs named test_allocation*, which are linked so that
 * malloc, calloc and realloc come here. */
#ifndef DIPOL_TESTS_SUPPORT_ALLOCATION_H
#define DIPOL_TESTS_SUPPORT_ALLOCATION_H

/* The allocations that succeed before one fails. It is negative after that, and then none fails. */
extern long until_failure;

#endif
