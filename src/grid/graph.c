#include "grid/graph.h"

#include "base/invariant.h"

void graph_search_create(const grid *net, arena *memory, graph_search *out)
{
    *out = (graph_search){
        .net = net,
        .removed = NEW(memory, bool, net->branch_count),
        .seen = NEW(memory, uint64_t, net->bus_count),
        .queue = {NEW(memory, int32_t, net->bus_count), NEW(memory, int32_t, net->bus_count)}};
}

/* Searches breadth first from both ends in turn, so the work is that of the shortest cycle's
 * neighbourhood or, for a bridge, of its smaller side. */
static bool are_joined(graph_search *self, int32_t from, int32_t to)
{
    const sparse *links = &self->net->incident;
    size_t next[2] = {0, 0}, end[2] = {1, 1};
    self->stamp += 2;
    self->queue[0][0] = from;
    self->queue[1][0] = to;
    self->seen[from] = self->stamp;
    self->seen[to] = self->stamp + 1;
    for (size_t side = 0; from != to; side = 1 - side) {
        if (next[side] == end[side]) {
            self->cut_off = self->queue[side];
            self->cut_off_count = end[side];
            return false;
        }
        const int32_t bus = self->queue[side][next[side]++];
        for (int32_t e = links->start[bus]; e < links->start[bus + 1]; e++) {
            const int32_t far = links->tag[e];
            if (self->removed[links->index[e]] || self->seen[far] == self->stamp + side)
                continue;
            if (self->seen[far] >= self->stamp)
                return true;
            self->seen[far] = self->stamp + side;
            self->queue[side][end[side]++] = far;
        }
    }
    return true;
}

bool graph_remove(graph_search *self, int32_t branch)
{
    const grid_branch *ends = self->net->branches + branch;
    self->removed[branch] = true;
    return self->removed[branch] = are_joined(self, ends->from, ends->to);
}

bool graph_splits(graph_search *self, const int32_t *branches, size_t count)
{
    INVARIANT(count <= MOST_BRANCHES_AT_ONCE);
    int32_t marked[MOST_BRANCHES_AT_ONCE];
    size_t marks = 0;
    bool splits = false;
    for (size_t i = 0; i < count && !splits; i++) {
        if (self->removed[branches[i]] || self->net->branches[branches[i]].susceptance == 0)
            continue;
        marked[marks++] = branches[i];
        splits = !graph_remove(self, branches[i]);
    }
    while (marks > 0)
        self->removed[marked[--marks]] = false;
    return splits;
}

int32_t graph_first_bus(int32_t *parts, int32_t bus)
{
    for (; parts[bus] >= 0; bus = parts[bus])
        if (parts[parts[bus]] >= 0)
            parts[bus] = parts[parts[bus]];
    return bus;
}

void graph_find_parts(const grid *net, const void *scenario, dipol_type type, int32_t *parts)
{
    for (size_t b = 0; b < net->bus_count; b++)
        parts[b] = -1;
    for (const grid_branch *branch = net->branches; branch < net->branches + net->branch_count;
         branch++) {
        if (branch->susceptance == 0 ||
            (scenario && branch->status_parameter >= 0 &&
             scenario_value(scenario, type, (size_t)branch->status_parameter) == 0))
            continue;
        const int32_t from = graph_first_bus(parts, branch->from);
        const int32_t to = graph_first_bus(parts, branch->to);
        const int32_t kept = MIN(from, to), joined = MAX(from, to);
        if (kept != joined) {
            parts[kept] += parts[joined];
            parts[joined] = kept;
        }
    }
}
