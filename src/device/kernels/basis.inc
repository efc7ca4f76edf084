/* A basis, with its explicit inverse W. It has `size` active rows, each at a place, and as many
 * basic columns, each at a position. With t the active rows' activities and N the other columns,
 *
 *     x_B = W (t - A_N x_N)
 *
 * Nothing here is trusted: it only proposes an x and a y. */

/* A column enters a first basis if its pivot is at least this. Rows have entries up to 1. */
#define LEAST_FIRST_PIVOT 1e-7

/* What the threads of a block share. */
typedef struct basis_lists {
    int32_t active[MOST_BASIS], basic[MOST_BASIS];
    double x[MOST_BASIS];         /* by position */
    double rho[MOST_BASIS];       /* by place: how the leaving variable follows each active row */
    double direction[MOST_BASIS]; /* by position: how the basic columns follow the entering one */
} basis_lists;

/* Each thread has a copy. */
typedef struct basis_state {
    const flat_simplex *a;
    basis_lists *lists;
    int size;
    double *inverse; /* [positions][a->most] */
} basis_state;

/* The basic column at a position, or else an inactive row. */
typedef struct leaving {
    int position, row;
} leaving;

DEVICE double *inverse_at(const basis_state *b, int position, int place)
{
    return b->inverse + position * b->a->most + place;
}

DEVICE double entry_of(const flat_simplex *a, int row, int column)
{
    return ROW(a->by_row, row, a->columns)[column];
}

/* The sum over the places of weights times the column's entries in the active rows. */
DEVICE double weigh_column(const basis_state *b, const double *weights, int column)
{
    double sum = 0;
    OVER_BASIS(place, b)
        sum += weights[place] * entry_of(b->a, b->lists->active[place], column);
    return sum;
}

/* The row times the basic columns' x. */
DEVICE double basic_activity(const basis_state *b, int row)
{
    double sum = 0;
    OVER_BASIS(position, b)
        sum += ROW(b->a->by_column, b->lists->basic[position], b->a->rows)[row] *
               b->lists->x[position];
    return sum;
}

DEVICE double inverse_times(const basis_state *b, int position, const double *by_place)
{
    double sum = 0;
    OVER_BASIS(place, b)
        sum += *inverse_at(b, position, place) * by_place[place];
    return sum;
}

DEVICE double times_inverse(const basis_state *b, const double *by_position, int place)
{
    double sum = 0;
    OVER_BASIS(position, b)
        sum += by_position[position] * *inverse_at(b, position, place);
    return sum;
}

DEVICE void find_rho(const basis_state *b, leaving out)
{
    EACH(place, b->size) {
        double sum = out.row < 0 ? *inverse_at(b, out.position, place) : 0;
        for (int position = 0; position < b->size && out.row >= 0; position++)
            sum += entry_of(b->a, out.row, b->lists->basic[position]) *
                   *inverse_at(b, position, place);
        b->lists->rho[place] = sum;
    }
    SYNC;
}

/* How the leaving variable follows a column that is not basic. */
DEVICE double slope_in(const basis_state *b, leaving out, int column)
{
    return (out.row < 0 ? 0 : entry_of(b->a, out.row, column)) -
           weigh_column(b, b->lists->rho, column);
}

/* For an entering column, or else the active row at a place. It needs a barrier after it. */
DEVICE void find_direction(const basis_state *b, int column, int place)
{
    EACH(position, b->size)
        b->lists->direction[position] = column < 0
                                            ? *inverse_at(b, position, place)
                                            : -weigh_column(b, inverse_at(b, position, 0), column);
}

/* W gains direction * (-rho / pivot). An entering column takes the leaving one's position or a new
 * one, and a leaving row the entering one's place or a new one. Where a column leaves and a row
 * enters, their position and place stay for drop_pair. It needs a barrier after it. */
DEVICE void update_inverse(const basis_state *b, leaving out, int column, int place, double pivot)
{
    const int grows = column >= 0 && out.row >= 0, size = b->size + grows;
    const int new_position = column < 0 ? -1 : grows ? b->size : out.position;
    const int new_place = out.row < 0 ? -1 : grows ? b->size : place;
    const double per_pivot = 1 / pivot;
    EACH(e, size * size) {
        const int i = e / size, k = e % size;
        double *entry = inverse_at(b, i, k);
        const double down = i == new_position ? 1 : b->lists->direction[i];
        const double along = k == new_place ? per_pivot : -b->lists->rho[k] * per_pivot;
        *entry = (i == new_position || k == new_place ? 0 : *entry) + down * along;
    }
}

/* The last position and place fill the gaps. Only they are read, and they are not written. */
DEVICE void drop_pair(const basis_state *b, int position, int place)
{
    const int last = b->size - 1;
    EACH(i, last) {
        if (position < last)
            *inverse_at(b, position, i) = *inverse_at(b, last, i == place ? last : i);
        if (place < last && i != position)
            *inverse_at(b, i, place) = *inverse_at(b, i, last);
    }
}

/* Makes a basis of the vertex's rows and columns, or of as many as are independent: each row in
 * turn brings in the column with the largest pivot. */
DEVICE void factor_vertex(basis_state *b, flat_vertex *vertex)
{
    const int rows = vertex->rows, columns = vertex->columns;
    b->size = 0;
    for (int r = 0; r < rows && b->size < b->a->most; r++) {
        const leaving out = {-1, vertex->active[r]};
        find_rho(b, out);
        choice best = no_choice(LEAST_FIRST_PIVOT);
        EACH(c, columns)
            consider(&best, fabs(slope_in(b, out, vertex->basic[c])), c);
        best = best_of_all(best);
        if (best.index < 0)
            continue;
        const int column = vertex->basic[best.index];
        const double pivot = slope_in(b, out, column);
        find_direction(b, column, -1);
        SYNC;
        if (THREAD == 0) {
            b->lists->active[b->size] = out.row;
            b->lists->basic[b->size] = column;
        }
        update_inverse(b, out, column, -1, pivot);
        b->size++;
        SYNC;
    }
    if (b->size == 0)
        SYNC; /* all have read the counts */
    EACH(i, b->size) {
        vertex->active[i] = b->lists->active[i];
        vertex->basic[i] = b->lists->basic[i];
    }
    EACH(e, b->size * b->size)
        vertex->inverse[e] = *inverse_at(b, e / b->size, e % b->size);
    if (THREAD == 0)
        vertex->rows = vertex->columns = b->size;
}

/* `count` is that of the vertices. */
DEVICE void factor_vertices(const batch_task *task, int block)
{
    SHARED basis_lists lists;
    basis_state b = {&task->simplex, &lists, 0,
                     ROW(task->scratch, block, simplex_scratch(&task->simplex))};
    for (int v = block; v < task->count; v += task->blocks)
        factor_vertex(&b, task->simplex.vertices + v);
}
