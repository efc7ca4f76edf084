/* The table of candidates: what it must keep to, and its file. */
#include "grid/side_reader.h"

#include "base/text.h"
#include "grid/grid.h"

#include <stdio.h>
#include <string.h>

#define REFUSE(error, ...) FAIL((error), DIPOL_ERROR_INPUT, __VA_ARGS__)

const candidate_traits candidate_kinds[CANDIDATE_KINDS] = {
    [BUILD_UNIT] = {"unit", ELEMENT_UNIT, "a Pmax"},
    [BUILD_BRANCH] = {"branch", ELEMENT_BRANCH, "a rating"},
    [BUILD_STORE] = {"store", ELEMENT_STORE, "a power"},
    [BUILD_DCLINE] = {"dcline", ELEMENT_DCLINE, "a Pmax"},
    [BUILD_ENERGY] = {"energy", ELEMENT_STORE, "an energy"}};

static size_t target_count(const grid_spec *spec, candidate_kind kind)
{
    return spec->names->of[candidate_kinds[kind].element].count;
}

/* In side_tables.candidate_of. */
static size_t place_of(const grid_spec *spec, candidate_kind kind, size_t index)
{
    for (candidate_kind before = 0; before < kind; before++)
        index += target_count(spec, before);
    return index;
}

size_t possible_candidates(const grid_spec *spec)
{
    return place_of(spec, CANDIDATE_KINDS, 0);
}

int32_t candidate_of(const grid_spec *spec, candidate_kind kind, size_t index)
{
    return spec->side.candidate_of ? spec->side.candidate_of[place_of(spec, kind, index)] - 1 : -1;
}

/* The element's limits in the case or its file. */
typedef struct written_limits {
    double least, most;
} written_limits;

static written_limits limits_as_written(const grid_spec *spec, const double *row)
{
    const dipol_case *tables = &spec->file.tables;
    const size_t i = (size_t)row[CANDIDATE_INDEX];
    switch ((candidate_kind)row[CANDIDATE_KIND]) {
    case BUILD_UNIT:
        return (written_limits){cell(&tables->gen, i, GEN_PMIN), cell(&tables->gen, i, GEN_PMAX)};
    case BUILD_DCLINE:
        return (written_limits){cell(&tables->dcline, i, DCLINE_PMIN),
                                cell(&tables->dcline, i, DCLINE_PMAX)};
    case BUILD_STORE:
        return (written_limits){0, cell(spec->side.of + STORES, i, STORAGE_POWER)};
    case BUILD_ENERGY:
        return (written_limits){0, cell(spec->side.of + STORES, i, STORAGE_ENERGY)};
    default:
        return (written_limits){0, rating_of(cell(&tables->branch, i, BRANCH_RATE))};
    }
}

double candidate_size(const grid_spec *spec, const double *row)
{
    return isnan(row[CANDIDATE_SIZE]) ? limits_as_written(spec, row).most : row[CANDIDATE_SIZE];
}

static dipol_status check_target(grid_spec *spec, const double *row, size_t index,
                                 dipol_error *error)
{
    const candidate_kind kind = (candidate_kind)row[CANDIDATE_KIND];
    const size_t target = (size_t)row[CANDIDATE_INDEX];
    const element_words title = element_title(spec->names, candidate_kinds[kind].element, target);
    int32_t *known = spec->side.candidate_of + place_of(spec, kind, target);
    if (*known)
        return REFUSE(error, "%s is given twice", title.text);
    *known = (int32_t)index + 1;
    const written_limits limits = limits_as_written(spec, row);
    if (!isfinite(limits.least) || !isfinite(limits.most))
        return REFUSE(error,
                      "%s has no limit in the case, so nothing can be added to it; give it %s",
                      title.text, kind == BUILD_BRANCH ? "a rating" : "a finite Pmin and Pmax");
    if (!isnormal(1 / candidate_size(spec, row)) || candidate_size(spec, row) < 0)
        return REFUSE(error,
                      "%s has %s of %.15g %s, so it is no pattern for what is built; give it one "
                      "above 0, and set its column existing to 0",
                      title.text, candidate_kinds[kind].measure, limits.most,
                      kind == BUILD_ENERGY ? "MWh" : "MW");
    if (kind == BUILD_DCLINE && row[CANDIDATE_EXISTING] != 1 &&
        cell(&spec->file.tables.dcline, target, DCLINE_LOSS0) != 0)
        return REFUSE(error, "%s has a fixed loss, so all of it must exist", title.text);
    return DIPOL_OK;
}

dipol_status check_candidate(grid_spec *spec, const double *row, size_t index, size_t *column,
                             dipol_error *error)
{
    for (*column = CANDIDATE_COST; *column <= CANDIDATE_MAX; ++*column)
        TRY(check_domain(row[*column], *column == CANDIDATE_MAX ? LIMIT_OR_NONE : NOT_NEGATIVE,
                         error));
    *column = CANDIDATE_MIN;
    if (row[CANDIDATE_MIN] > row[CANDIDATE_MAX])
        return REFUSE(error, "its min, %.15g, is above its max, %.15g", row[CANDIDATE_MIN],
                      row[CANDIDATE_MAX]);
    *column = CANDIDATE_EXISTING;
    TRY(check_domain(row[CANDIDATE_EXISTING], SHARE, error));
    *column = CANDIDATE_SIZE;
    if (!isnan(row[CANDIDATE_SIZE]) &&
        !(row[CANDIDATE_SIZE] > 0 && isnormal(1 / row[CANDIDATE_SIZE])))
        return REFUSE(error, "a size is above 0, not %.15g", row[CANDIDATE_SIZE]);
    *column = CANDIDATE_INDEX;
    if (!is_index(row[CANDIDATE_KIND], CANDIDATE_KINDS) ||
        !is_index(row[CANDIDATE_INDEX], target_count(spec, (candidate_kind)row[CANDIDATE_KIND])))
        return REFUSE(error, "it is out of range");
    return check_target(spec, row, index, error);
}

/* ---- The file ---- */

dipol_status side_read_target(side_reader *self, const record *line, size_t kind_column,
                              size_t target_column, double *kind, double *index, dipol_error *error)
{
    const char *word = line->cells[kind_column].text, *text = line->cells[target_column].text;
    candidate_kind found = 0;
    while (found < CANDIDATE_KINDS && !is_one_of(word, candidate_kinds[found].word))
        found++;
    if (found == CANDIDATE_KINDS)
        return REFUSE_RECORD(&self->file, line, kind_column, error,
                             "\"%s\" is none of unit, branch, store, dcline and energy", word);
    const element_kind element = candidate_kinds[found].element;
    if (target_count(self->spec, found) == 0 && element >= ELEMENT_DCLINE)
        return REFUSE_RECORD(&self->file, line, target_column, error, "\"%s\" needs %s", text,
                             element == ELEMENT_STORE ? "--storage"
                                                      : "--dclines, and a DC line in the case");
    *kind = found;
    const element_match named = element_find_name_first(self->spec->names, element, text);
    if (named.index < 0 || named.rival >= 0)
        return side_read_element(self, line, target_column, element, text, index, error);
    *index = named.index;
    return DIPOL_OK;
}

dipol_status read_candidates(side_reader *self, dipol_error *error)
{
    static const record_column columns[CANDIDATE_COLUMNS] = {
        [CANDIDATE_KIND] = {"kind", RECORD_TEXT, RECORD_REQUIRED},
        [CANDIDATE_INDEX] = {"target", RECORD_TEXT, RECORD_REQUIRED},
        [CANDIDATE_COST] = {"cost", RECORD_NUMBER, RECORD_REQUIRED},
        [CANDIDATE_MIN] = {"min", RECORD_NUMBER, RECORD_OPTIONAL},
        [CANDIDATE_MAX] = {"max", RECORD_NUMBER, RECORD_OPTIONAL},
        [CANDIDATE_EXISTING] = {"existing", RECORD_NUMBER, RECORD_OPTIONAL},
        [CANDIDATE_SIZE] = {"size", RECORD_NUMBER, RECORD_OPTIONAL}};
    static const record_layout layout = {"candidates", "candidates", columns, CANDIDATE_COLUMNS,
                                         false};
    static const double otherwise[CANDIDATE_COLUMNS] = {
        [CANDIDATE_MAX] = INFINITY, [CANDIDATE_EXISTING] = 1, [CANDIDATE_SIZE] = NAN};
    TRY(side_open(self, self->options->candidates, &layout, error));
    double *values = NEW(&self->scratch, double, self->file.count *CANDIDATE_COLUMNS);
    const char **names = NEW(&self->scratch, const char *, self->file.count);
    for (size_t c = 0; c < self->file.count && !self->scratch.failed; c++) {
        const record *line = self->file.records + c;
        double *row = values + c * CANDIDATE_COLUMNS;
        TRY(side_read_target(self, line, CANDIDATE_KIND, CANDIDATE_INDEX, row + CANDIDATE_KIND,
                             row + CANDIDATE_INDEX, error));
        for (size_t column = CANDIDATE_COST; column < CANDIDATE_COLUMNS; column++)
            row[column] = record_number_or(line, column, otherwise[column]);
        char name[2 * LONGEST_RECORD_CELL];
        snprintf(name, sizeof name, "%s:%s", candidate_kinds[(size_t)row[CANDIDATE_KIND]].word,
                 line->cells[CANDIDATE_INDEX].text);
        names[c] = arena_text(&self->scratch, name);
    }
    if (self->scratch.failed)
        return FAIL_MEMORY(error);
    return side_keep_rows(self, CANDIDATES, values, names, error);
}
