/* MATPOWER's change tables as scenario tables, with a scenario for each label. */
#ifndef DIPOL_FORMATS_CHANGE_TABLE_H
#define DIPOL_FORMATS_CHANGE_TABLE_H

#include "formats/tables/table_format.h"

/* It needs the target's `tables`, and holds the whole change table in memory. */
extern const table_format change_table_format;

#endif
