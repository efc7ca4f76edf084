#include "formats/tables/column_kinds.h"

#include "base/text.h"

#include <stdio.h>
#include <string.h>

const parameter_traits traits_of[PARAMETER_KINDS] = {
    [PARAMETER_PMAX] = {"pmax", SETS_COLUMNS, ANY_NUMBER, ELEMENT_UNIT, false, PARAMETER_PMIN},
    [PARAMETER_PMIN] = {"pmin", SETS_COLUMNS, ANY_NUMBER, ELEMENT_UNIT, false, PARAMETER_PMAX},
    [PARAMETER_COST] = {"cost", SETS_COLUMNS, ANY_NUMBER, ELEMENT_UNIT, false, -1},
    [PARAMETER_RHS] = {"rhs", MOVES_ROWS, ANY_NUMBER, ELEMENT_KINDS, false, -1},
    [PARAMETER_LOWER] = {"lower", SETS_COLUMNS, ANY_NUMBER, ELEMENT_KINDS, false, PARAMETER_UPPER},
    [PARAMETER_UPPER] = {"upper", SETS_COLUMNS, ANY_NUMBER, ELEMENT_KINDS, false, PARAMETER_LOWER},
    [PARAMETER_COEF] = {"coef", SETS_COLUMNS, ANY_NUMBER, ELEMENT_KINDS, false, -1},
    [PARAMETER_LOAD] = {NULL, MOVES_ROWS, ANY_NUMBER, ELEMENT_BUS, true, -1},
    [PARAMETER_AREA] = {"area", MOVES_ROWS, ANY_NUMBER, ELEMENT_AREA, true, -1},
    [PARAMETER_ZONE] = {"zone", MOVES_ROWS, ANY_NUMBER, ELEMENT_ZONE, true, -1},
    [PARAMETER_RATE] = {"rate", SETS_SIDES, NOT_NEGATIVE, ELEMENT_BRANCH, false, -1},
    [PARAMETER_COST_SCALE] = {"cost_scale", SETS_COLUMNS, NOT_NEGATIVE, ELEMENT_UNIT, false, -1},
    [PARAMETER_GEN_STATUS] = {"gen_status", SETS_COLUMNS, ZERO_OR_ONE, ELEMENT_UNIT, false, -1},
    [PARAMETER_BRANCH_STATUS] = {"branch_status", SETS_MATRIX, ZERO_OR_ONE, ELEMENT_BRANCH, false,
                                 -1},
    [PARAMETER_DCLINE_PMAX] = {"dcline_pmax", SETS_COLUMNS, ANY_NUMBER, ELEMENT_DCLINE, false, -1},
    [PARAMETER_DCLINE_PMIN] = {"dcline_pmin", SETS_COLUMNS, ANY_NUMBER, ELEMENT_DCLINE, false, -1},
    [PARAMETER_ADD] = {"add", MOVES_ROWS, ANY_NUMBER, ELEMENT_BUS, true, -1},
    [PARAMETER_DCLINE_EFFICIENCY] = {"dcline_efficiency", SETS_ENTRIES, NOT_NEGATIVE,
                                     ELEMENT_DCLINE, false, -1},
    [PARAMETER_INFLOW] = {"inflow", SETS_LINKS, ANY_UNSAMPLED, ELEMENT_STORE, false, -1},
    [PARAMETER_STORE_POWER] = {"store_power", SETS_COLUMNS, NOT_NEGATIVE, ELEMENT_STORE, false, -1},
    [PARAMETER_STORE_CHARGE_POWER] = {"store_charge_power", SETS_COLUMNS, NOT_NEGATIVE,
                                      ELEMENT_STORE, false, -1},
    [PARAMETER_STORE_COST] = {"store_cost", SETS_COLUMNS, ANY_NUMBER, ELEMENT_STORE, false, -1},
    [PARAMETER_STORE_ENERGY] = {"store_energy", SETS_LINKS, ANY_UNSAMPLED, ELEMENT_STORE, false,
                                -1},
    [PARAMETER_STORE_MIN_LEVEL] = {"store_min_level", SETS_LINKS, ANY_UNSAMPLED, ELEMENT_STORE,
                                   false, -1},
    [PARAMETER_STORE_LOSS] = {"store_loss", SETS_LINKS, SHARE, ELEMENT_STORE, false, -1},
    [PARAMETER_STORE_CHARGE_EFFICIENCY] = {"store_charge_efficiency", SETS_LINKS, POSITIVE_SHARE,
                                           ELEMENT_STORE, false, -1},
    [PARAMETER_STORE_DISCHARGE_EFFICIENCY] = {"store_discharge_efficiency", SETS_LINKS,
                                              POSITIVE_SHARE, ELEMENT_STORE, false, -1},
    [PARAMETER_STORE_SPILL_COST] = {"store_spill_cost", SETS_LINKS, ANY_UNSAMPLED, ELEMENT_STORE,
                                    false, -1},
    [PARAMETER_STORE_LEVEL_COST] = {"store_level_cost", SETS_LINKS, ANY_UNSAMPLED, ELEMENT_STORE,
                                    false, -1},
    [PARAMETER_RAMP_UP] = {"ramp_up", SETS_LINKS, LIMIT_OR_NONE, ELEMENT_RAMP, false, -1},
    [PARAMETER_RAMP_DOWN] = {"ramp_down", SETS_LINKS, LIMIT_OR_NONE, ELEMENT_RAMP, false, -1},
    [PARAMETER_BUDGET_HOURS] = {"budget_hours", SETS_LINKS, NOT_NEGATIVE, ELEMENT_BUDGET, false,
                                -1},
    [PARAMETER_RESERVE] = {"reserve", SETS_COLUMNS, REQUIREMENT, ELEMENT_PRODUCT, false, -1},
    [PARAMETER_BUILT] = {"built", SETS_COLUMNS, NOT_NEGATIVE, ELEMENT_CANDIDATE, false, -1},
    [PARAMETER_LINK_COST] = {NULL, SETS_COLUMNS, ANY_NUMBER, ELEMENT_KINDS, false, -1},
    [PARAMETER_STORE_STATUS] = {"store_status", SETS_COLUMNS, ZERO_OR_ONE, ELEMENT_STORE, false,
                                -1},
};

dipol_status check_domain(double value, parameter_domain domain, dipol_error *error)
{
    if (is_in_domain(value, domain))
        return DIPOL_OK;
    if (!isfinite(value))
        error_set(error, "%s is not a finite number", isnan(value) ? "NaN" : "infinity");
    else if (domain == ZERO_OR_ONE)
        error_set(error, "a status is 0 or 1, not %.15g", value);
    else if (domain == SHARE)
        error_set(error, "a share is from 0 to 1, not %.15g", value);
    else if (domain == POSITIVE_SHARE)
        error_set(error, "an efficiency is above 0 and at most 1, not %.15g", value);
    else
        error_set(error, "%.15g is negative", value);
    return DIPOL_ERROR_INPUT;
}

int32_t kind_with_word(const char *word, size_t length)
{
    int32_t kind = 0;
    while (kind < PARAMETER_KINDS &&
           !(traits_of[kind].word && word_is_among(word, length, traits_of[kind].word)))
        kind++;
    return kind;
}

const char *parameter_split(const char *name, int32_t *kind)
{
    const size_t length = strcspn(name, " :");
    const char *colon = name + length + strspn(name + length, " ");
    *kind = *colon == ':' ? kind_with_word(name, length) : PARAMETER_KINDS;
    return *kind < PARAMETER_KINDS ? colon + 1 + strspn(colon + 1, " ") : NULL;
}

kind_words grid_kind_words(void)
{
    kind_words out = {""};
    for (const parameter_traits *kind = traits_of; kind < traits_of + PARAMETER_KINDS; kind++) {
        const size_t used = strlen(out.text);
        if (kind->word && kind->element != ELEMENT_KINDS)
            snprintf(out.text + used, sizeof out.text - used, "%s%s", used ? ", " : "", kind->word);
    }
    return out;
}
