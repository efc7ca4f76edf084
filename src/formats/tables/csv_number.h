/* A number as a spreadsheet of any country writes it. */
#ifndef DIPOL_FORMATS_CSV_NUMBER_H
#define DIPOL_FORMATS_CSV_NUMBER_H

#include <stdbool.h>

typedef struct csv_number {
    double value;
    char mark;     /* the decimal mark that this reading takes: '.', ',' or 0 for either */
    bool two_ways; /* as in 1,234: the mark could also set thousands apart */
} csv_number;

/* Whether the whole UTF-8 string is a number. */
bool csv_number_read(const char *cell, csv_number *number);

#endif
