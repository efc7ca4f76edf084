/* What the parts of the judge share, and what the last resort may ask of it beyond a verdict. */
#ifndef DIPOL_VERIFY_EXPLICIT_CHECKER_H
#define DIPOL_VERIFY_EXPLICIT_CHECKER_H

#include "verify/explicit.h"
#include "verify/rounding.h"

#include <float.h>
#include <math.h>

/* Sums are taken with at least 64 bits. No product of a few doubles overflows or underflows in this
 * type, so every rounding error is relative. */
typedef long double wide;
_Static_assert(LDBL_MANT_DIG >= 64 && LDBL_MAX_EXP >= 16384, "long double must be extended");

/* A row may be broken by this share of its size. */
#define ROW_TOLERANCE 1e-6
/* The user is given y, so it must be right, and not only the bound. A slope above this share of its
 * terms is neither mended by duals nearby nor laid on an implied limit. */
#define MOST_SLOPE 1e-7
/* An entry below this share of its vector's largest may be a solver's noise. Nothing rests on it:
 * the vector is checked again without the entry. */
#define STRAY_SHARE 0x1p-36

/* The largest system that an enclosure solves: its columns, and the rows to choose among. */
enum { ENCLOSED_COLUMNS = 48, ENCLOSED_ROWS = 128 };

struct explicit_checker {
    /* [rows], at the point x */
    wide *activity;       /* a'x */
    wide *activity_error; /* of side - a'x, from rounding and from computed data */
    wide *row_size;       /* the sum of |a_j x_j| */
    wide *violation;      /* at least that of the row as it is stored */
    wide *y_radius;       /* how far from y the duals of the proof may be */

    /* [columns], for the duals y */
    wide *slope;           /* c + qx - A'y */
    wide *slope_error;     /* how far the proof's slope may be from it */
    wide *slope_size;      /* the sum of its terms in size */
    wide computed_error;   /* the part of each slope's error that computed entries cause */
    double *lower, *upper; /* limits that the rows imply */

    struct enclosure *enclosure;
};

/* Bounds the relative error of a sum of so many products, and of a few operations after it. */
static inline wide sum_rounding(size_t terms)
{
    return (wide)(terms + 8) * LDBL_EPSILON;
}

static inline double error_of_row(const double *errors, size_t row)
{
    return errors ? errors[row] : 0;
}

static inline double largest_of(const double *values, size_t count)
{
    double largest = 0;
    for (size_t k = 0; k < count; k++)
        largest = MAX(largest, fabs(values[k]));
    return largest;
}

/* -- explicit_point.c -- */

/* Moves x into its limits and measures every row there. False if x is not finite. */
bool measure_point(explicit_checker *self, const explicit_program *program, double *x);
/* What the row may be broken by on that side, at the measured point. */
wide row_tolerance(const explicit_checker *self, const explicit_program *program, size_t row,
                   double side);
/* Whether the measured point breaks no row by more than `share` of its tolerance. */
bool within_tolerance(const explicit_checker *self, const explicit_program *program, double share);
/* Whether it breaks none by more than a share of its terms: `priced` where y is there and not 0. */
bool within_share(const explicit_checker *self, const explicit_program *program, const double *y,
                  double priced, double unpriced);
/* Clears the stray entries of x in the rows that it breaks. Returns whether there were any. */
bool clear_stray_values(const explicit_checker *self, const explicit_program *program, double *x);
/* What mending the violations would cost at the prices y. */
wide violations_at_duals(const explicit_checker *self, const explicit_program *program,
                         const double *y);
/* An estimate of what it would cost if each row's dearest column had to do it. */
wide violations_at_worst(const explicit_checker *self, const explicit_program *program,
                         const explicit_claim *claim);

/* -- explicit_gain.c -- */

/* What is asked of the gain L(y) - cost(x), at the measured point. */
typedef struct gain_goal {
    bool with_costs; /* else they count as 0, and y is a ray */
    bool leeway;
    bool right_duals; /* no implied limit may carry a price that belongs to a row */
    wide needed;      /* the search for a proof ends once the gain is above this */
    wide harmless;    /* a loss that one column may cause */
    wide linear_cost; /* at least that of any better point, without the offset */
} gain_goal;

/* A lower bound on the gain of duals within claim->y_error of claim->y. It may be -infinity. */
wide prove_gain(explicit_checker *self, const explicit_program *program, explicit_claim *claim,
                const gain_goal *goal);
/* The most that the column can lower L by moving from x, if its slope is off by `error`. */
wide column_loss(const explicit_checker *self, const explicit_program *program, const double *x,
                 const gain_goal *goal, size_t column, wide error);

/* -- explicit_limits.c -- */

/* Tightens self->lower and self->upper in one pass over the rows, but not past x. Returns whether
 * any limit moved. */
bool imply_limits(explicit_checker *self, const explicit_program *program, const double *x,
                  const gain_goal *goal);

/* -- explicit_enclosure.c -- */

struct enclosure *enclosure_create(size_t rows, size_t columns, arena *memory);
/* Proves that some duals near y give a slope of exactly 0 to the columns that lose too much, and
 * updates y_radius and the slopes. Returns false, and changes nothing, if it cannot. */
bool enclose_duals(explicit_checker *self, const explicit_program *program,
                   const explicit_claim *claim, const gain_goal *goal);

/* -- explicit.c -- */

/* Whether exact arithmetic decides the program quickly, so that it needs no leeway. */
bool explicit_is_small(const explicit_program *program);
/* Whether the limits of one column or the sides of one row leave no value. */
bool explicit_limits_cross(const explicit_program *program);
/* explicit_verify. With `lenient`, every program gets leeway, and its point that of a solve's
 * noise. */
bool explicit_judge(explicit_checker *self, const explicit_program *program, explicit_claim *claim,
                    double gap, bool lenient);
/* A lower bound on y'(side - Ax) for every x within the limits, with y = claim->y. Above 0, the
 * program has no feasible point. Measures claim->x. */
wide explicit_ray_gain(explicit_checker *self, const explicit_program *program,
                       explicit_claim *claim, bool lenient);
/* Whether a ray with that gain rules out the rows' tolerances too, taken at the measured point. If
 * not, it may prove no more than that data were rounded. */
bool explicit_ray_is_decisive(explicit_checker *self, const explicit_program *program,
                              const double *y, wide gain);

#endif
