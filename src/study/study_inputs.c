/* What a study reads for itself: the rates of emission, and the places of the buses. */
#include "formats/tables/record_file.h"
#include "study/study.h"

#include <inttypes.h>
#include <math.h>
#include <strings.h>

enum { UNIT, RATE, EMISSION_COLUMNS };
static const record_column emission_columns[EMISSION_COLUMNS] = {
    [UNIT] = {"unit", RECORD_TEXT, RECORD_REQUIRED},
    [RATE] = {"rate", RECORD_NUMBER, RECORD_REQUIRED}};
static const record_layout emission_layout = {"emission rates", "units", emission_columns,
                                              EMISSION_COLUMNS, true};

enum { BUS, X, Y, LONGITUDE, LATITUDE, PLACE_COLUMNS };
static const record_column place_columns[PLACE_COLUMNS] = {
    [BUS] = {"bus", RECORD_TEXT, RECORD_REQUIRED},
    [X] = {"x", RECORD_NUMBER, RECORD_OPTIONAL},
    [Y] = {"y", RECORD_NUMBER, RECORD_OPTIONAL},
    [LONGITUDE] = {"longitude", RECORD_NUMBER, RECORD_OPTIONAL},
    [LATITUDE] = {"latitude", RECORD_NUMBER, RECORD_OPTIONAL}};
static const record_layout place_layout = {"coordinates", "buses", place_columns, PLACE_COLUMNS,
                                           true};

/* Beyond these, a number is a mistake. */
#define MOST_RATE 1e9
#define FARTHEST 1e12

static double *new_unknowns(arena *memory, size_t count)
{
    double *values = NEW(memory, double, count);
    for (size_t k = 0; values && k < count; k++)
        values[k] = NAN;
    return values;
}

/* by_fuel [units]: the rates that units have from their fuel's line. */
static dipol_status take_rate(dipol_study *self, const record_file *file, const record *line,
                              double *by_fuel, dipol_error *error)
{
    const element_names *names = &self->problem->names;
    const char *const *fuels = self->problem->metadata.fuel, *unit = line->cells[UNIT].text;
    const double rate = line->cells[RATE].number;
    if (fabs(rate) > MOST_RATE)
        return REFUSE_RECORD(file, line, RATE, error, "%g is not a rate in t/MWh", rate);
    const element_match match = element_find_name_first(names, ELEMENT_UNIT, unit);
    double *rates = match.index < 0 ? by_fuel : self->emission_rates;
    bool found = false;
    const size_t end = match.index < 0 ? names->of[ELEMENT_UNIT].count : (size_t)match.index + 1;
    for (size_t u = (size_t)MAX(match.index, 0); u < end; u++) {
        if (match.index < 0 && !(fuels && fuels[u] && strcasecmp(fuels[u], unit) == 0))
            continue;
        if (!isnan(rates[u]))
            return REFUSE_RECORD(file, line, UNIT, error, "\"%s\" has a rate already", unit);
        rates[u] = rate;
        found = true;
    }
    if (found)
        return DIPOL_OK;
    return REFUSE_RECORD(file, line, UNIT, error, "\"%s\" %s%s", unit,
                         element_fault(names, match, unit).text,
                         fuels && match.namesakes == 0 ? ", nor a fuel" : "");
}

static dipol_status read_emissions(dipol_study *self, const dipol_options *options, arena *scratch,
                                   dipol_error *error)
{
    record_file file;
    TRY(record_file_read(options->emissions, &emission_layout, options, scratch, &file, error));
    const size_t count = self->groups.primal_count;
    double *by_fuel = new_unknowns(scratch, count);
    self->emission_rates = new_unknowns(&self->memory, count);
    if (!by_fuel || !self->emission_rates)
        return FAIL_MEMORY(error);
    for (size_t k = 0; k < file.count; k++)
        TRY(take_rate(self, &file, file.records + k, by_fuel, error));
    for (size_t u = 0; u < count; u++)
        if (isnan(self->emission_rates[u]))
            self->emission_rates[u] = by_fuel[u];
    return DIPOL_OK;
}

/* Of the first bus whose number is the name of another. */
static void warn_of_rivals(const element_names *names, const record_file *file,
                           const dipol_options *options)
{
    for (const record *line = file->records; line < file->records + file->count; line++) {
        const element_match match = element_find(names, ELEMENT_BUS, line->cells[BUS].text);
        if (match.index < 0 || match.rival < 0 || names->by_name)
            continue;
        warn(options, "%s, line %" PRIu64 ": \"%s\" %s", file->name, line->line,
             line->cells[BUS].text, element_ambiguity(names, match).text);
        return;
    }
}

/* `across` is the column X or LONGITUDE, and the next one goes with it. */
static dipol_status take_place(dipol_study *self, const record_file *file, const record *line,
                               size_t across, dipol_error *error)
{
    const element_names *names = &self->problem->names;
    const char *bus = line->cells[BUS].text;
    element_match match = element_find(names, ELEMENT_BUS, bus);
    if (match.index < 0)
        match = element_find_name_first(names, ELEMENT_BUS, bus);
    if (match.index < 0)
        return REFUSE_RECORD(file, line, BUS, error, "\"%s\" %s", bus,
                             element_fault(names, match, bus).text);
    double *place = self->places + 2 * (size_t)match.index;
    if (!isnan(place[0]))
        return REFUSE_RECORD(file, line, BUS, error, "\"%s\" has a place already", bus);
    size_t given = 0;
    for (size_t column = X; column < PLACE_COLUMNS; column++)
        given += line->cells[column].text != NULL;
    if (given == 0)
        return DIPOL_OK;
    if (given != 2 || !line->cells[across].text || !line->cells[across + 1].text)
        return REFUSE_RECORD(file, line, WHOLE_RECORD, error,
                             "give either x and y, or longitude and latitude, on every line");
    static const double most[PLACE_COLUMNS] = {
        [X] = FARTHEST,
        [Y] = FARTHEST,
        [LONGITUDE] = 360,
        [LATITUDE] = 90
    };
    for (size_t column = across; column < across + 2; column++) {
        place[column - across] = line->cells[column].number;
        if (fabs(place[column - across]) > most[column])
            return REFUSE_RECORD(file, line, column, error, "%g is not within ±%g",
                                 place[column - across], most[column]);
    }
    return DIPOL_OK;
}

static dipol_status read_places(dipol_study *self, const dipol_options *options, arena *scratch,
                                dipol_error *error)
{
    record_file file;
    TRY(record_file_read(options->coordinates, &place_layout, options, scratch, &file, error));
    self->places = new_unknowns(&self->memory, 2 * self->groups.price_count);
    if (!self->places)
        return FAIL_MEMORY(error);
    const record *first = file.records, *end = file.records + file.count;
    while (first < end && !first->cells[X].text && !first->cells[LONGITUDE].text)
        first++;
    if (first == end)
        return FAIL(error, DIPOL_ERROR_INPUT,
                    "%s gives no bus a place: it needs the columns x and y, or longitude and "
                    "latitude",
                    file.name);
    warn_of_rivals(&self->problem->names, &file, options);
    self->on_globe = !first->cells[X].text;
    for (const record *line = file.records; line < end; line++)
        TRY(take_place(self, &file, line, self->on_globe ? LONGITUDE : X, error));
    return DIPOL_OK;
}

static dipol_status read_inputs(dipol_study *self, const dipol_options *options, arena *scratch,
                                dipol_error *error)
{
    self->step_hours = options->step_hours;
    self->seed = (uint64_t)options->seed;
    self->values_tables = options->worth > 0 && !self->problem->metadata.minimises_shed;
    self->command = arena_text(&self->memory, options->command);
    if (!self->command)
        return FAIL_MEMORY(error);
    if (options->emissions[0])
        TRY(read_emissions(self, options, scratch, error));
    return self->gathers & GATHER_PRICES ? read_places(self, options, scratch, error) : DIPOL_OK;
}

dipol_status study_open(const dipol_problem *problem, const dipol_options *options,
                        dipol_study **study, dipol_error *error)
{
    const bool report = options->report > 0, elements = options->elements > 0;
    if (!problem->kind->account && (elements || options->emissions[0] || options->coordinates[0]))
        return FAIL(error, DIPOL_ERROR_ARGUMENT,
                    "elements, emissions and coordinates apply to a grid, and %s is an LP",
                    problem->name);
    const unsigned gathers = (report ? GATHER_REPORT : 0) | (elements ? GATHER_ELEMENTS : 0) |
                             (options->emissions[0] ? GATHER_UNITS : 0) |
                             (report && options->coordinates[0] ? GATHER_PRICES : 0);
    dipol_study *self;
    TRY(study_create(problem, gathers, &self, error));
    arena scratch = {0};
    const dipol_status status = read_inputs(self, options, &scratch, error);
    arena_free(&scratch);
    if (status == DIPOL_OK)
        *study = self;
    else
        study_free(self);
    return status;
}
