/* The ranked tables of a study's page. */
#ifndef DIPOL_REPORT_RANKING_H
#define DIPOL_REPORT_RANKING_H

#include "report/numerals.h"
#include "report/page.h"
#include "study/summary.h"

enum { RANKED_ROWS = 12 };

/* The entries with the highest scores, the highest first; of equal ones, the first offered. All
 * zeros is empty. */
typedef struct ranking {
    size_t count, offered;
    size_t entries[RANKED_ROWS];
    double scores[RANKED_ROWS];
} ranking;

/* A score that is not above 0 is passed over. */
void ranking_offer(ranking *self, size_t entry, double score);

/* `headings` ends in NULL. One that starts with '<' stands on the left, and "" is over the meters.
 */
void ranking_begin(text *out, const char *id, const char *title, const char *const *headings);
void row_begin(text *out, const char *name);
void cell_words(text *out, const char *words);
void cell_figure(text *out, numeral figure);
void cell_number(text *out, double value);
/* Ends the row with a bar that is `share` of the column long. */
void row_end(text *out, size_t series, double share);
/* Says how many of the ranking's entries were left out. It may be NULL. */
void ranking_end(text *out, const ranking *ranked, const char *remark);

/* How often and how much: over the hours of a table of steps, else in the mean of a scenario. */
typedef struct study_scale {
    bool hourly;
    double factor; /* on a weight or a sum over all scenarios */
    const char *frequency_heading;
} study_scale;

study_scale scale_of(const dipol_study *study);
numeral frequency(const study_scale *scale, const tally *events);

/* Short enough for a table. */
typedef struct entry_words {
    char text[2 * sizeof(element_words) + sizeof " to "];
} entry_words;

entry_words name_in_list(const dipol_study *study, dipol_list list, size_t index);
/* For people: a bus, a unit or a branch goes by its name even without the option "names". */
entry_words shown_name(const dipol_study *study, dipol_list list, size_t index);
/* Its buses, likewise: "4 to 7". */
entry_words branch_ends(const dipol_study *study, size_t branch);
/* The bus of an entry of DIPOL_PRIMAL that can be in service. */
void cell_bus_of(text *out, const dipol_study *study, size_t entry);

#endif
