#include "base/memory_limit.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

/* The number that a file starts with, or infinity, as for the word "max". */
static double limit_in(const char *root, const char *group, const char *name)
{
    char path[2 * PATH_MAX], line[32];
    snprintf(path, sizeof path, "%s%s/%s", root, group, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    const unsigned long long bytes = fgets(line, sizeof line, file) ? strtoull(line, NULL, 10) : 0;
    fclose(file);
    return bytes > 0 ? (double)bytes : INFINITY;
}

/* A group is held to the limits of those above it too. */
static double limit_of_group(const char *root, char *group, const char *name)
{
    double least = limit_in(root, group, name);
    for (char *slash; (slash = strrchr(group, '/'));) {
        *slash = '\0';
        least = fmin(least, limit_in(root, group, name));
    }
    return least;
}

/* A line is "0::GROUP" under version 2 of control groups, and "N:memory:GROUP" under version 1. */
static double limit_of_groups(void)
{
    FILE *file = fopen("/proc/self/cgroup", "re");
    if (!file)
        return INFINITY;
    double least = INFINITY;
    for (char line[PATH_MAX]; fgets(line, sizeof line, file);) {
        line[strcspn(line, "\n")] = '\0';
        char *old = strstr(line, ":memory:");
        if (strncmp(line, "0::", strlen("0::")) == 0)
            least =
                fmin(least, limit_of_group("/sys/fs/cgroup", line + strlen("0::"), "memory.max"));
        else if (old)
            least = fmin(least, limit_of_group("/sys/fs/cgroup/memory", old + strlen(":memory:"),
                                               "memory.limit_in_bytes"));
    }
    fclose(file);
    return least;
}

static double own_limit(int resource)
{
    struct rlimit limit;
    const bool limited = getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
    return limited ? (double)limit.rlim_cur : INFINITY;
}

double memory_limit(void)
{
    const double machine = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    return fmin(fmin(machine, limit_of_groups()),
                fmin(own_limit(RLIMIT_AS), own_limit(RLIMIT_DATA)));
}
