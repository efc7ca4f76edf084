#include "program/parameter_map.h"

#include <math.h>
#include <string.h>

static void make_ones(parameter_map *map, arena *memory)
{
    size_t longest = 0;
    for (const parameter_run *run = map->runs; run < map->runs + map->run_count; run++)
        if (run->domain == ZERO_OR_ONE)
            longest = MAX(longest, run->count);
    float *ones32 = NEW(memory, float, longest);
    double *ones64 = NEW(memory, double, longest);
    for (size_t i = 0; i < longest && !memory->failed; i++)
        ones64[i] = ones32[i] = 1;
    map->ones32 = ones32;
    map->ones64 = ones64;
}

static bool is_direct(parameter_role role)
{
    return role == SETS_COLUMNS || role == SETS_ENTRIES;
}

void map_begin(const parameter *parameters, size_t count, arena *memory, parameter_map *map)
{
    *map = (parameter_map){.runs = NEW(memory, parameter_run, count),
                           .direct = NEW(memory, int32_t, count),
                           .node = NEW(memory, int32_t, count),
                           .size_gain = 1};
    if (memory->failed)
        return;
    parameter_run *run = NULL;
    for (size_t p = 0; p < count; p++) {
        const parameter_traits *traits = traits_of + parameters[p].kind;
        if (!run || run->role != traits->role || run->domain != traits->domain) {
            run = map->runs + map->run_count++;
            *run = (parameter_run){p, 0, traits->role, traits->domain};
        }
        run->count++;
        map->direct[p] = is_direct(traits->role) ? (int32_t)map->direct_count++ : -1;
        map->node[p] = NODE_SCRATCH;
        map->sets_sides |= traits->role == SETS_SIDES;
        map->sets_matrix |= traits->role == SETS_MATRIX || traits->role == SETS_ENTRIES;
    }
    make_ones(map, memory);
}

static bool scatter(const parameter_map *map, const kernel_table *kernels,
                    const scenario_group *group, bool with_direct, double *nodes, double *size)
{
    double *sum = nodes + (size_t)NODE_SUM * GROUP, all = 0;
    for (size_t lane = 0; lane < GROUP; lane++) {
        nodes[(size_t)NODE_ONE * GROUP + lane] = 1;
        sum[lane] = 0;
        size[lane] = map->fixed_size;
    }
    for (const parameter_run *run = map->runs; run < map->runs + map->run_count; run++) {
        if (run->role != MOVES_ROWS && !(with_direct && is_direct(run->role)))
            continue;
        scenario_group part = {.type = group->type,
                               .width = run->count,
                               .node = map->node + run->first,
                               .summed = run->first == 0 ? map->summed : 0};
        for (size_t lane = 0; lane < GROUP; lane++)
            part.rows[lane] =
                (const char *)group->rows[lane] + scenario_bytes(group->type, run->first);
        double unused[GROUP], sizes[GROUP];
        kernels->scatter(&part, nodes, run->first == 0 ? sum : unused, sizes);
        for (size_t lane = 0; lane < GROUP; lane++) {
            all += sizes[lane];
            size[lane] += run->role == MOVES_ROWS ? map->size_gain * sizes[lane] : 0;
        }
    }
    return isfinite(all);
}

bool map_scatter(const parameter_map *map, const kernel_table *kernels, const scenario_group *group,
                 double *nodes, double *size)
{
    return scatter(map, kernels, group, true, nodes, size);
}

void map_scatter_loads(const parameter_map *map, const kernel_table *kernels,
                       const scenario_group *group, double *nodes, double *size)
{
    scatter(map, kernels, group, false, nodes, size);
}

/* Nearly all statuses are 1, and memcmp passes over them fastest. */
size_t map_next_not_one(const parameter_map *map, const parameter_run *run, const void *row,
                        dipol_type type, size_t from)
{
    const void *ones = type == DIPOL_FLOAT32 ? (const void *)map->ones32 : map->ones64;
    const size_t end = run->first + run->count;
    for (size_t stride = 256; stride >= 16; stride /= 16)
        while (from + stride <= end && memcmp((const char *)row + scenario_bytes(type, from), ones,
                                              scenario_bytes(type, stride)) == 0)
            from += stride;
    while (from < end && scenario_value(row, type, from) == 1)
        from++;
    return from;
}
