/* Numbers as people read them. */
#ifndef DIPOL_REPORT_NUMERALS_H
#define DIPOL_REPORT_NUMERALS_H

#include <stdint.h>

typedef enum figure_unit {
    UNIT_NONE,
    UNIT_COUNT,
    UNIT_SHARE,
    UNIT_SECONDS,
    UNIT_TIMES
} figure_unit;

/* Short text, returned by value so that a call can stand among printf's arguments. */
typedef struct numeral {
    char text[64];
} numeral;

/* A count in full, anything else to three digits and with its unit; "n/a" for NaN. */
numeral in_unit(double value, figure_unit unit);
/* With commas between the thousands, and `decimals` digits after the point. */
numeral grouped(double value, int decimals);
numeral counted(uint64_t count);
/* "12.3 ± 1.4", or as in_unit where there is no error. For UNIT_NONE and UNIT_SHARE. */
numeral with_error(double value, double error, figure_unit unit);
/* "30 s", "15 min", "1 h", "1.5 h". */
numeral duration(double hours);

/* 0 if the value is what rounding has left of that, beside numbers of that size. */
double without_noise(double value, double size);

static inline const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

#endif
