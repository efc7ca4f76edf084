#pragma once
#include <stdio.h>
#include <stdlib.h>
#define TUNE(name, usual)                                                                          \
    (__extension__({                                                                               \
        static double v_ = -1e300;                                                                 \
        if (v_ == -1e300)                                                                          \
            v_ = getenv("T_" #name) ? atof(getenv("T_" #name)) : (usual);                          \
        v_;                                                                                        \
    }))
#define TRACE(...) (TUNE(TRACE, 0) ? fprintf(stderr, __VA_ARGS__) : 0)
