/* The row family of the branches' limits after an outage. A row's index is
 * ROW_SIDES * (contingency * branches + branch) + side, and it always has one side. */
#include "grid/security.h"

#include "base/invariant.h"

#include <stdio.h>
#include <string.h>

static flow_row decode(const grid *net, uint64_t index)
{
    return (flow_row){.branch = (int32_t)(index / ROW_SIDES % net->branch_count),
                      .contingency = (int32_t)(index / ROW_SIDES / net->branch_count),
                      .side = (row_side)(index % ROW_SIDES)};
}

static bool has(const dipol_problem *problem, uint64_t index)
{
    const grid *net = problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    if (index / ROW_SIDES >= (uint64_t)list->count * net->branch_count)
        return false;
    const flow_row about = decode(net, index);
    return about.side != BOTH_SIDES && !is_member(list, (size_t)about.contingency, about.branch) &&
           net->contingency_states[about.contingency] == CONTINGENCY_HOLDS;
}

static void describe(const dipol_problem *problem, uint64_t index, row_description *out)
{
    const grid *net = problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    const flow_row about = decode(net, index);
    const int32_t first = list->start[about.contingency], end = list->start[about.contingency + 1];
    describe_branch(net, (size_t)about.branch, out);
    char members[sizeof out->outage];
    size_t used = 0;
    for (int32_t m = first; m < end && used < sizeof members; m++)
        used += (size_t)snprintf(
            members + used, sizeof members - used, "%s%s", m > first ? "+" : "",
            element_label(&problem->names, ELEMENT_BRANCH, (size_t)list->branches[m]).text);
    const char *name = list->names ? list->names[about.contingency] : "";
    snprintf(out->outage, sizeof out->outage, "%s", *name ? name : members);
    row_description lost;
    describe_branch(net, (size_t)list->branches[first], &lost);
    used = strlen(out->note);
    out->lost = end - first == 1 ? (size_t)list->branches[first] + 1 : 0;
    if (end - first == 1)
        snprintf(out->note + used, sizeof out->note - used, ", after losing %.210s (%.290s)",
                 lost.name, lost.note);
    else
        snprintf(out->note + used, sizeof out->note - used, ", after losing %s", members);
}

static dipol_status write_row(scenario_view *view, size_t lane, row_id id, bump *memory,
                              const written_row **out, dipol_error *error)
{
    const grid *net = view->problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    const flow_row about = decode(net, index_of(id));
    const size_t c = (size_t)about.contingency;
    const topology *own = lane == NO_LANE ? NULL : ((grid_view *)view->detail)->topologies + lane;
    INVARIANT(about.side != BOTH_SIDES);
    *out = NULL;
    if (own && (is_out(view, lane, (size_t)about.branch) ||
                own->contingencies->states[c] != CONTINGENCY_HOLDS))
        return DIPOL_OK;
    outage_set set = {.count = own ? own->removed.count : 0};
    set.rows = TAKE(memory, const written_row *, set.count + member_count(list, c));
    if (!set.rows)
        return FAIL_MEMORY(error);
    for (size_t m = 0; m < set.count; m++)
        set.rows[m] = own->removed.rows[m];
    for (const int32_t *k = list->branches + list->start[c];
         k < list->branches + list->start[c + 1]; k++)
        if (net->branches[*k].susceptance != 0 && !is_out(view, lane, (size_t)*k))
            TRY(fetch_ptdf_rows(view, k, 1, set.rows + set.count++, error));
    const written_row *part;
    TRY(fetch_ptdf_rows(view, &about.branch, 1, &part, error));
    TRY(invert_outages(net, &set, memory, error));
    if (set.inverse)
        return write_flow_row(view, id, about, part, &set, memory, out, error);
    if (own)
        return DIPOL_OK;
    return FAIL(error, DIPOL_ERROR_INPUT, "%s: contingency %zu leaves a singular grid",
                view->problem->name, c + 1);
}

static dipol_status write_rows(scenario_view *view, size_t lane, const row_id *ids, size_t count,
                               bump *memory, const written_row **out, dipol_error *error)
{
    const grid *net = view->problem->detail;
    const contingency_list *list = &net->spec->contingencies;
    int32_t branches[2 * GROUP] = {0};
    const written_row *parts[2 * GROUP];
    for (size_t i = 0; i < count; i++) {
        const flow_row about = decode(net, index_of(ids[i]));
        branches[2 * i] = about.branch;
        branches[2 * i + 1] = list->branches[list->start[about.contingency]];
    }
    TRY(fetch_ptdf_rows(view, branches, 2 * count, parts, error)); /* faster together */
    for (size_t i = 0; i < count; i++)
        TRY(write_row(view, lane, ids[i], memory, out + i, error));
    return DIPOL_OK;
}

const row_family contingency_rows = {
    .has = has,
    .describe = describe,
    .write = write_rows,
    .sides = flow_sides,
    .activity = flow_activity,
    .find_violated = find_insecure,
};
