#include "formats/grids/contingency_columns.h"

#include "base/arena.h"
#include "base/text.h"

#include <string.h>

#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define UPPER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* A heading has the role of the first entry that holds one of its words. So "Line No." holds lines,
 * but "Line name" and "Line rating" do not. */
static const struct {
    column_role role;
    const char *words; /* NULL for any that no entry has */
} vocabulary[] = {
    {COLUMN_BUS, "bus|buses|fbus|tbus|frombus|tobus|busnum|from|to|node|nodes|substation"},
    {COLUMN_REMARK, "comment|comments|note|notes|remark|remarks|description|type|kv|voltage|mw|mva|"
                    "rate|rating|probability|prob|duration|count|area|zone|ckt"},
    {COLUMN_NAME, "name|names|label"},
    {COLUMN_UNKNOWN, NULL},
    {COLUMN_BRANCH, "branch|branches"},
    {COLUMN_LINE, "line|lines|transformer|transformers|trafo"},
    {COLUMN_NAME, "contingency|contingencies|ctg|case"},
    {COLUMN_OUTAGE, "outage|outages|outaged|out|element|elements|row|rows|first|second|third"},
    {COLUMN_COUNTER, "no|nr|num|number|numbers|id|ids|idx|index|unnamed|x|a|b|c"},
};

static size_t entry_of(const char *word, size_t length)
{
    size_t unknown = 0;
    for (size_t k = 0; k < COUNT_OF(vocabulary); k++)
        if (!vocabulary[k].words)
            unknown = k;
        else if (word_is_among(word, length, vocabulary[k].words))
            return k;
    return unknown;
}

column_role column_role_of(const char *heading)
{
    /* PSS/E calls a branch's buses I and J. */
    if (is_one_of(heading, "i|j"))
        return COLUMN_BUS;
    if (is_one_of(heading, "#|\u2116"))
        return COLUMN_COUNTER;
    /* A letter tells "branch A" from "branch B", and alone says nothing. */
    if (is_one_of(heading, "a|b|c"))
        return COLUMN_UNKNOWN;
    size_t first = COUNT_OF(vocabulary);
    for (const char *word = heading; *(word += strcspn(word, LOWER UPPER));) {
        size_t length = strspn(word, LOWER UPPER);
        /* "kV" is one word, and "BranchID" two. */
        if (!vocabulary[entry_of(word, length)].words)
            length = strspn(word, UPPER) + strspn(word + strspn(word, UPPER), LOWER);
        first = MIN(first, entry_of(word, length));
        word += length;
    }
    if (first < COUNT_OF(vocabulary))
        return vocabulary[first].role;
    return *heading ? COLUMN_UNKNOWN : COLUMN_BLANK;
}

bool column_roles_settle(const char *const *headings, size_t count, bool first_is_text,
                         column_role *roles)
{
    column_role surest = COLUMN_BLANK;
    bool has_buses = false, has_names = false;
    for (size_t i = 0; i < count; i++) {
        roles[i] = column_role_of(headings[i]);
        has_buses |= roles[i] == COLUMN_BUS;
        has_names |= roles[i] == COLUMN_NAME;
    }
    if (first_is_text && !has_names && roles[0] != COLUMN_BUS)
        roles[0] = COLUMN_NAME;
    else if (roles[0] == COLUMN_BLANK || (first_is_text && roles[0] >= COLUMN_UNKNOWN))
        roles[0] = COLUMN_COUNTER;
    for (size_t i = 0; i < count; i++) {
        /* Beside buses, an ID tells parallel circuits apart. */
        if (has_buses && roles[i] >= COLUMN_UNKNOWN &&
            (roles[i] < COLUMN_LINE || strcasestr(headings[i], "id")))
            roles[i] = COLUMN_REMARK;
        surest = roles[i] >= COLUMN_UNKNOWN ? MAX(surest, roles[i]) : surest;
    }
    for (size_t i = 0; i < count; i++) {
        const bool last_hope = !surest && !has_buses && i > 0 && roles[i] == COLUMN_COUNTER;
        if (roles[i] == COLUMN_BLANK)
            roles[i] = roles[i - 1] == COLUMN_BRANCH ? COLUMN_BRANCH : COLUMN_UNKNOWN;
        else if (roles[i] >= COLUMN_UNKNOWN || last_hope)
            roles[i] = roles[i] == surest || last_hope ? COLUMN_BRANCH : COLUMN_UNKNOWN;
    }
    return surest >= COLUMN_OUTAGE;
}
