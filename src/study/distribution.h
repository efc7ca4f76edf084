/* The distribution of a quantity, for its duration curve, in fixed memory.
 *
 * Values are counted by their leading bits: as many as leave at most MOST_LEVELS different ones. So
 * a narrow spread and a rare spike are both resolved, and the order of the values does not matter.
 */
#ifndef DIPOL_STUDY_DISTRIBUTION_H
#define DIPOL_STUDY_DISTRIBUTION_H

#include <stddef.h>
#include <stdint.h>

enum { MOST_LEVELS = 2048, LEVEL_SLOTS = 2 * MOST_LEVELS, MOST_DROPPED_BITS = 53 };
/* So many counts make a weight of 1: an hour is counted to the second. */
enum { LEVEL_UNITS = 3600 };

typedef struct value_level {
    uint64_t key;   /* ordered as the values are; its dropped bits are 0 */
    uint64_t count; /* in LEVEL_UNITS of weight; 0 in a free slot */
} value_level;

/* All zeros is empty. */
typedef struct distribution {
    uint64_t dropped_bits;
    size_t level_count;
    value_level slots[LEVEL_SLOTS];
} distribution;

void distribution_add(distribution *self, double value, double weight);
/* Adds levels whose keys have lost `dropped_bits`, at most MOST_DROPPED_BITS. */
void distribution_merge(distribution *self, const value_level *levels, size_t count,
                        uint64_t dropped_bits);

/* Writes the level_count levels, the highest first. */
void distribution_list(const distribution *self, value_level levels[MOST_LEVELS]);
/* The middle of the values that fall on the level. */
double distribution_value(const distribution *self, value_level level);

#endif
