/* For tests of the devices. They run on the one that DIPOL_DEVICE names, or else the emulated one.
 */
#ifndef DIPOL_TESTS_SUPPORT_DEVICE_H
#define DIPOL_TESTS_SUPPORT_DEVICE_H

#include "support_engine.h"

/* The settings with that device among them. They last until the next call. */
const char *on_device(const char *settings);

/* A grid with costs that a device solves. `changes` are its formulation. */
specimen *linear_grid(uint64_t seed, size_t buses, bool congested, const char *changes);

/* One that may shed and spill, whose third unit is off in the case. Its last parameters are that
 * unit's pmax and then `further`, unless that is NULL. */
specimen *grid_with_standby(const char *further);

/* Complains unless both have the same outcomes, and costs within twice the gap. */
void expect_same_solves(const dipol_results *got, const dipol_results *expected, size_t count);

#endif
