/* Every kernel. The file that includes this says what a block of threads is:
 *
 *     DEVICE                 what a function is declared as
 *     SHARED                 a variable that the block's threads share
 *     THREAD, THREADS        this thread's number, and how many there are
 *     WARP, SHUFFLE(v, m)    so many threads move in step, and take v from thread THREAD ^ m
 *     SYNC                   a barrier, after which all see what any has written
 *     COUNT_UP(p)            adds 1 to an int32_t that other blocks add to as well
 *     PLAIN_PRODUCT(a, b)    a product of doubles that is rounded before any sum
 *
 * The kernels keep to what C and CUDA C++ have in common. Every thread of a block must reach the
 * same barriers, so what decides a branch around one is the same in all of them. */
#include "block.inc"

#include "linear.inc"
#include "scenario.inc"

#include "bound.inc"

#include "basis.inc"
#include "pivot_start.inc"
#include "pivot_step.inc"

#include "pivot_loop.inc"

#include "certificate.inc"
#include "details.inc"
#include "gradient.inc"

#include "network.inc"
#include "training.inc"
