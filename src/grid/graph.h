/* Islands, and which outages split one. The graph decides, never the size of a number. */
#ifndef DIPOL_GRID_GRAPH_H
#define DIPOL_GRID_GRAPH_H

#include "grid/grid.h"

typedef struct graph_search {
    const grid *net;
    bool *removed;  /* [branches]: these do not count */
    uint64_t *seen; /* [buses]: the stamp of the search, and the side, that last came by */
    uint64_t stamp;
    int32_t *queue[2];      /* [buses] each */
    const int32_t *cut_off; /* after a split: the buses on its smaller side */
    size_t cut_off_count;
} graph_search;

/* Failure shows in `memory`. */
void graph_search_create(const grid *net, arena *memory, graph_search *out);
/* Whether the branch's ends are joined without it. If so, it is marked as removed. */
bool graph_remove(graph_search *self, int32_t branch);
/* Whether losing these branches as well would split an island. Those that are removed or that never
 * carry anything do not count. The marks stay as they were. */
bool graph_splits(graph_search *self, const int32_t *branches, size_t count);

/* Union-find over the branches that are in service in a scenario, or for NULL in any. In `parts`
 * [buses], a connected part's first bus holds minus its number of buses, and others an earlier bus
 * of the part. */
void graph_find_parts(const grid *net, const void *scenario, dipol_type type, int32_t *parts);
int32_t graph_first_bus(int32_t *parts, int32_t bus);

#endif
