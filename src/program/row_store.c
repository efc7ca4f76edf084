#include "program/row_store.h"

#include "base/invariant.h"
#include "base/random.h"

static size_t place_of(const row_store *store, row_id id)
{
    size_t place = random_mix(id) & (store->capacity - 1);
    while (store->places[place] && store->places[place]->id != id)
        place = (place + 1) & (store->capacity - 1);
    return place;
}

const written_row *row_store_find(const row_store *store, row_id id)
{
    return store->count ? store->places[place_of(store, id)] : NULL;
}

static bool grow(row_store *store)
{
    row_store grown = *store;
    grown.capacity = MAX(64, 2 * store->capacity);
    grown.places = calloc(grown.capacity, sizeof(written_row *));
    if (!grown.places)
        return false;
    for (size_t place = 0; place < store->capacity; place++)
        if (store->places[place])
            grown.places[place_of(&grown, store->places[place]->id)] = store->places[place];
    free(store->places);
    *store = grown;
    return true;
}

bool row_store_enter(row_store *store, const written_row *row)
{
    INVARIANT(!row_store_find(store, row->id));
    if (2 * store->count >= store->capacity && !grow(store))
        return false;
    store->places[place_of(store, row->id)] = row;
    store->count++;
    return true;
}

void row_store_clear(row_store *store)
{
    for (size_t place = 0; place < store->capacity; place++)
        store->places[place] = NULL;
    store->count = 0;
    bump_reset(&store->memory);
}

void row_store_free(row_store *store)
{
    free(store->places);
    bump_free(&store->memory);
    *store = (row_store){0};
}
