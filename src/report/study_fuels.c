/* The order and the colours of a study's fuels. */
#include "report/page.h"
#include "report/study_parts.h"

#include <strings.h>

/* The colours that readers expect. Any other fuel takes one that is left. */
static const struct {
    const char *name;
    size_t colour;
} usual_colours[] = {
    {"coal", DARK_GREY}, {"ng", RED},       {"gas", RED},   {"oil", BROWN},  {"nuclear", PURPLE},
    {"hydro", BLUE},     {"solar", ORANGE}, {"pv", ORANGE}, {"wind", GREEN},
};

static size_t usual_colour(const char *name)
{
    for (size_t k = 0; k < COUNT_OF(usual_colours); k++)
        if (strcasecmp(name, usual_colours[k].name) == 0)
            return usual_colours[k].colour;
    return PALE_GREY;
}

static void choose_colours(const dipol_study *study, fuel_list *list)
{
    bool taken[SERIES_COLOURS] = {false};
    for (size_t k = 0; k < list->count; k++) {
        const size_t usual = usual_colour(study->groups.fuel_names[list->fuels[k]]);
        list->colours[k] = taken[usual] ? PALE_GREY : usual;
        taken[usual] = true;
    }
    size_t spare = 0;
    for (size_t k = 0; k < list->count; k++) {
        while (spare < PALE_GREY && taken[spare])
            spare++;
        if (list->colours[k] == PALE_GREY) {
            list->colours[k] = spare;
            taken[spare] = true;
        }
    }
}

fuel_list fuels_by_output(const dipol_study *study)
{
    fuel_list list = {0};
    double outputs[MOST_FUELS];
    for (size_t fuel = 0; fuel < study->groups.fuel_count; fuel++) {
        const tally total = strip_total(&study->timeline, TIME_FUEL + fuel);
        if (total.least == 0 && total.most == 0)
            continue;
        const double output = tally_sum(&total);
        size_t place = list.count++;
        for (; place > 0 && output > outputs[place - 1]; place--) {
            outputs[place] = outputs[place - 1];
            list.fuels[place] = list.fuels[place - 1];
        }
        outputs[place] = output;
        list.fuels[place] = fuel;
    }
    choose_colours(study, &list);
    return list;
}
