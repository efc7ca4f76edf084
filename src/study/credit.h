/* The capacity credit of a unit or a store. This is dipol_capacity_credit. */
#ifndef DIPOL_STUDY_CREDIT_H
#define DIPOL_STUDY_CREDIT_H

#include "program/problem.h"

/* `pass` lies in the host's memory. */
dipol_status credit_find(const dipol_problem *problem, const dipol_scenarios *pass,
                         const char *element, const dipol_options *options, dipol_credit *out,
                         dipol_error *error);

#endif
