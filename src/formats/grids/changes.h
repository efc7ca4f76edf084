/* MATPOWER's change tables (see its idx_ct): the rows as written, grouped by label. */
#ifndef DIPOL_FORMATS_CHANGES_H
#define DIPOL_FORMATS_CHANGES_H

#include "base/arena.h"
#include "base/number.h"
#include "formats/stream.h"

typedef enum change_target {
    CT_TBUS = 1,
    CT_TGEN,
    CT_TBRCH,
    CT_TAREABUS,
    CT_TAREAGEN,
    CT_TAREABRCH,
    CT_TLOAD,
    CT_TAREALOAD,
    CT_TGENCOST,
    CT_TAREAGENCOST
} change_target;

typedef enum change_type { CT_REP = 1, CT_REL, CT_ADD } change_type;

/* What stands in place of a column in a change of loads or of costs. */
enum {
    CT_LOAD_ALL_PQ = 1,
    CT_LOAD_FIX_PQ,
    CT_LOAD_DIS_PQ,
    CT_LOAD_ALL_P,
    CT_LOAD_FIX_P,
    CT_LOAD_DIS_P
};
enum { CT_MODCOST_F = -1, CT_MODCOST_X = -2 };

/* MATPOWER's columns, from 1. */
enum { CT_BUS_I = 1, CT_BUS_TYPE, CT_PD, CT_QD, CT_GS, CT_BS, CT_BUS_AREA, CT_VMAX = 12, CT_VMIN };
enum {
    CT_GEN_BUS = 1,
    CT_PG,
    CT_QMAX = 4,
    CT_QMIN,
    CT_GEN_STATUS = 8,
    CT_PMAX,
    CT_PMIN,
    CT_PC1,
    CT_APF = 21
};
enum {
    CT_F_BUS = 1,
    CT_T_BUS,
    CT_BR_R,
    CT_BR_X,
    CT_BR_B,
    CT_RATE_A,
    CT_RATE_B,
    CT_RATE_C,
    CT_TAP,
    CT_SHIFT,
    CT_BR_STATUS,
    CT_ANGMIN,
    CT_ANGMAX
};
enum { CT_MODEL = 1, CT_STARTUP, CT_SHUTDOWN, CT_NCOST, CT_COST };

/* A bus's type, and a cost's model. */
enum { CT_ISOLATED = 4, CT_POLYNOMIAL = 2 };

typedef struct change {
    double label, value;
    change_target target;
    change_type type;
    int32_t row; /* from 1, or 0 for all rows; or an area's number */
    int32_t column;
    int32_t position; /* its row in the change table, from 1 */
    int line;
} change;

typedef struct change_list {
    const char *path;
    size_t label_count;
    const size_t *start;   /* [label_count + 1] */
    const change *changes; /* by rising label, and within a label in the file's order */
} change_list;

/* Whether a file of this name is taken for a change table. */
bool changes_named(const char *path);

/* Evaluates a .m file, and copies its change table into `memory`. */
dipol_status changes_read(stream *input, const dipol_options *options, arena *memory,
                          change_list *list, dipol_error *error);

void changes_print_label(const change_list *list, size_t label, char out[NUMBER_TEXT]);

/* Puts the change's place and its words in MATPOWER before the message, as in
 * "a.m, line 7: label 3, CT_TBRCH 12 BR_X: ". Yields DIPOL_ERROR_INPUT. */
dipol_status changes_locate(const change_list *list, const change *item, dipol_error *error);
#define REFUSE_CHANGE(list, item, error, ...)                                                      \
    (error_set((error), __VA_ARGS__), changes_locate((list), (item), (error)), DIPOL_ERROR_INPUT)

#endif
