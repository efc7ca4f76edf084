/* Seeded random numbers (SplitMix64). Each (seed, purpose, index) names a stream of its own, so a
 * draw never depends on which thread makes it or on what was drawn before. */
#ifndef DIPOL_BASE_RANDOM_H
#define DIPOL_BASE_RANDOM_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef enum random_purpose {
    RANDOM_SAMPLES,
    RANDOM_TRAINING_SAMPLES,
    RANDOM_SPLIT,
    RANDOM_WEIGHTS,
    RANDOM_BATCHES,
    RANDOM_POOL,
    RANDOM_PERTURBATION,
    RANDOM_OUTAGES,
    RANDOM_CALIBRATION,
    RANDOM_HORIZONS,
    RANDOM_REPAIRS,
} random_purpose;

typedef struct random_stream {
    uint64_t state;
} random_stream;

static inline uint64_t random_mix(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

static inline random_stream random_start(uint64_t seed, random_purpose purpose, uint64_t index)
{
    return (random_stream){random_mix(random_mix(random_mix(seed + 1) + purpose) + index)};
}

/* Passes over that many numbers. */
static inline void random_skip(random_stream *stream, uint64_t count)
{
    stream->state += count * 0x9e3779b97f4a7c15U;
}

static inline uint64_t random_bits(random_stream *stream)
{
    random_skip(stream, 1);
    return random_mix(stream->state);
}

/* A whole number below 2^53. */
static inline double random_steps(random_stream *stream)
{
    return (double)(int64_t)(random_bits(stream) >> 11);
}

static inline double random_between(random_stream *stream, double low, double high)
{
    return low + (high - low) * 0x1p-53 * random_steps(stream);
}

/* Folds bytes into a hash that tells data apart, though not from an adversary. */
static inline uint64_t random_digest(uint64_t digest, const void *bytes, size_t size)
{
    for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, (const char *)bytes + at, size - at < sizeof word ? size - at : sizeof word);
        digest = random_mix(digest + word + 1);
    }
    return digest;
}

/* Fills `order` with 0, ..., count - 1 in random order. */
static inline void random_order(random_stream *stream, size_t count, size_t *order)
{
    for (size_t i = 0; i < count; i++) {
        const size_t other = random_bits(stream) % (i + 1);
        order[i] = order[other];
        order[other] = i;
    }
}

#endif
