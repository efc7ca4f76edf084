/* Loops that a block's threads share, and their sums and maxima. */

/* In every loop of one kernel, an index falls to the same thread. */
#define EACH(i, count) for (int i = THREAD; i < (count); i += THREADS)

/* A loop over the basis, of which a GPU should have many loads under way at once. */
#ifdef __CUDACC__
#define OVER_BASIS(i, basis) _Pragma("unroll 8") for (int i = 0; i < (basis)->size; i++)
#else
#define OVER_BASIS(i, basis) for (int i = 0; i < (basis)->size; i++)
#endif

/* This block's part of `count` elements. */
#define EACH_ELEMENT(e, count)                                                                     \
    for (int e = block * BLOCK_ELEMENTS + THREAD; e < MIN((count), (block + 1) * BLOCK_ELEMENTS);  \
         e += THREADS)

enum { WARPS = THREADS / WARP, MOST_SUMS = 6 };

/* Gives every thread the sums of values [count] over the block. It is a barrier too. */
DEVICE void sum_all(double *values, int count)
{
    SHARED double parts[MOST_SUMS][WARPS];
    for (int i = 0; i < count; i++)
        for (int mask = WARP / 2; mask > 0; mask /= 2)
            values[i] += SHUFFLE(values[i], mask);
    SYNC; /* the last call's parts have been read */
    for (int i = 0; i < count; i++)
        if (THREAD % WARP == 0)
            parts[i][THREAD / WARP] = values[i];
    SYNC;
    for (int i = 0; i < count; i++) {
        values[i] = 0;
        for (int warp = 0; warp < WARPS; warp++)
            values[i] += parts[i][warp];
    }
}

typedef struct choice {
    double score;
    int index; /* -1 for none */
} choice;

DEVICE choice no_choice(double least)
{
    choice none = {least, -1};
    return none;
}

/* The lower index wins among equals, so the threads' number does not matter. NaN never wins. */
DEVICE void consider(choice *best, double score, int index)
{
    if (score > best->score || (score == best->score && index < best->index)) {
        best->score = score;
        best->index = index;
    }
}

/* Gives every thread the best of the block's choices. It is a barrier too. */
DEVICE choice best_of_all(choice own)
{
    SHARED choice parts[WARPS];
    for (int mask = WARP / 2; mask > 0; mask /= 2) {
        const double score = SHUFFLE(own.score, mask);
        const int index = SHUFFLE(own.index, mask);
        consider(&own, score, index);
    }
    SYNC; /* the last call's parts have been read */
    if (THREAD % WARP == 0)
        parts[THREAD / WARP] = own;
    SYNC;
    for (int warp = 0; warp < WARPS; warp++)
        consider(&own, parts[warp].score, parts[warp].index);
    return own;
}

/* Row s of an array [.][width]. */
#define ROW(array, s, width) ((array) + (size_t)(s) * (size_t)(width))

#define EACH_ENTRY(e, matrix, row)                                                                 \
    for (int e = (matrix).start[row]; e < (matrix).start[(row) + 1]; e++)

DEVICE double clamped(double value, double lower, double upper)
{
    return fmin(fmax(value, lower), upper);
}
