/* A table's rows as steps of time: how long they are, and what each counts for. */
#ifndef DIPOL_FORMATS_STEPS_H
#define DIPOL_FORMATS_STEPS_H

#include "base/text.h"
#include "formats/time/label_time.h"

/* The columns that say it row by row. */
typedef enum step_column { STEP_HOURS, STEP_WEIGHT, STEP_COLUMNS } step_column;
extern const char *const step_column_names[STEP_COLUMNS];

/* NULL, or what is wrong with the value: "is not a length above 0 ...". */
const char *step_value_fault(step_column column, double value);
/* Refuses scenarios with such a value. */
dipol_status steps_check(const dipol_scenarios *scenarios, dipol_error *error);

static inline const double *step_values(const dipol_scenarios *scenarios, step_column column)
{
    return column == STEP_HOURS ? scenarios->hours : scenarios->weights;
}

/* The hours that each scenario counts for, or NULL if the scenarios do not say. */
static inline const double *step_weights(const dipol_scenarios *scenarios)
{
    return scenarios->weights ? scenarios->weights : scenarios->hours;
}

/* Those columns of some rows, as a reader gathers them. All zeros is none. */
typedef struct step_rows {
    text columns[STEP_COLUMNS]; /* each empty, or a double for each row */
} step_rows;

/* Returns false if memory runs out. */
bool step_rows_append(step_rows *rows, step_column column, const double *values, size_t count);
/* Points the scenarios' hours and weights at them. */
void step_rows_show(const step_rows *rows, dipol_scenarios *scenarios);
void step_rows_clear(step_rows *rows);
void step_rows_free(step_rows *rows);

/* ---- What the labels say ----
 *
 * A survey takes rows in any order, and surveys of parts merge into that of the whole. It holds
 * only whole numbers, as doubles. All zeros is empty. */

typedef struct value_range {
    double count, least, most;
} value_range;

/* Times against rows: the two ends, and whether any point lies off the line between them. */
typedef struct time_line {
    double count, bent;
    struct time_point {
        double row, seconds;
    } first, last;
} time_line;

typedef struct label_survey {
    struct label_reading {
        time_line instants, wall_clock;
        value_range drift; /* minutes on the wall clock, less an hour for each row */
        value_range days;  /* of the labels that start with a date, whatever follows */
    } under[DATE_ORDERS];
    value_range minutes; /* past the hour, wherever a label has a clock */
    double plain_times;  /* how many have the year first, and an hour */
} label_survey;

/* Also gives what the label spells under each order. */
void label_survey_add(label_survey *survey, uint64_t row, const char *label,
                      label_time times[DATE_ORDERS]);
void label_survey_merge(label_survey *survey, const label_survey *other);

/* ---- The length of all steps ---- */

typedef enum step_origin {
    STEPS_UNKNOWN,
    STEPS_BY_LABELS,
    STEPS_BY_OPTION,
    STEPS_PRESUMED, /* hours, since the rows are as many as a year has */
    STEPS_TIED,     /* hours, since a horizon needs a length and nothing gives one */
} step_origin;

typedef struct step_length {
    step_origin origin;
    double hours;     /* NaN if unknown */
    bool timed;       /* every label is a time, though perhaps they are uneven */
    date_order order; /* under which they are */
} step_length;

/*   count   how many labels the survey should have seen: the rows times the passes
 *   option  the option "step-hours", or 0 */
step_length step_length_of(const label_survey *survey, double count, double rows, double option);

/* As dipol_label_times. Returns whether the labels have zones. */
bool label_instants(const char *const *labels, size_t count, double *seconds);

/* The year to which a table of so many hours is scaled: itself, if it has from 52 weeks to a leap
 * year, and else 8,760 hours. NaN stays NaN. */
double hours_per_year(double hours);

#endif
