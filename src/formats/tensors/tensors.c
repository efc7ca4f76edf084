/* The layout is: the header's length in 8 bytes, the header in JSON, the arrays without gaps.
 * Our header opens with the checksum, so a file is verified before any of it is parsed. */
#include "formats/tensors/tensors.h"

#include "base/arena.h"
#include "formats/encoding.h"

#include <cjson/cJSON.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "safetensors data is little-endian");

#define METADATA "__metadata__"
#define CHECKSUM "crc32"
#define OPENING "{\"" METADATA "\":{\"" CHECKSUM "\":\""
#define DAMAGED(error, ...) FAIL(error, DIPOL_ERROR_INPUT, "the file is damaged: " __VA_ARGS__)

enum {
    HEADER_AT = 8,
    DIGITS_AT = HEADER_AT + sizeof OPENING - 1,
    DIGITS = 8,
    SEALED = DIGITS_AT + DIGITS,
    DATA_ALIGNMENT = 64,
    MAX_DEPTH = 3,
    MAX_COMMAS = 8 * TENSORS_MAX_ENTRIES,
};

static const struct {
    const char *name;
    size_t size;
} types[] = {[TENSOR_F64] = {"F64", 8},
             [TENSOR_F32] = {"F32", 4},
             [TENSOR_I32] = {"I32", 4},
             [TENSOR_U8] = {"U8", 1}};

/* A tensor, or a text if `text` is set. */
typedef struct entry {
    const char *name, *text;
    tensor_type type;
    tensor array;
    size_t bytes;
} entry;

struct tensors {
    arena memory;
    cJSON *header; /* of a parsed set, whose names and texts point into it */
    entry *entries;
    size_t count;
    const char *misuse; /* why a put was refused */
};

static const entry *find(const tensors *set, const char *name, bool is_text)
{
    for (size_t i = 0; i < set->count; i++)
        if ((set->entries[i].text != NULL) == is_text && strcmp(set->entries[i].name, name) == 0)
            return &set->entries[i];
    return NULL;
}

/* Sets `bytes`, unless the shape is past the limits. */
static bool measure(entry *item)
{
    return item->array.rows <= INT32_MAX && item->array.columns <= INT32_MAX &&
           !__builtin_mul_overflow(item->array.rows, item->array.columns, &item->bytes) &&
           !__builtin_mul_overflow(item->bytes, types[item->type].size, &item->bytes);
}

static bool add(tensors *set, entry item)
{
    if (set->count == TENSORS_MAX_ENTRIES)
        set->misuse = "there are too many entries";
    else if (find(set, item.name, item.text != NULL) || strcmp(item.name, METADATA) == 0)
        set->misuse = "a name is used twice";
    else
        set->entries[set->count++] = item;
    return !set->misuse;
}

static tensors *create_empty(void)
{
    arena memory = {0};
    tensors *set = NEW(&memory, tensors, 1);
    entry *entries = NEW(&memory, entry, TENSORS_MAX_ENTRIES);
    if (memory.failed) {
        arena_free(&memory);
        return NULL;
    }
    *set = (tensors){.memory = memory, .entries = entries};
    return set;
}

void tensors_free(tensors *set)
{
    if (!set)
        return;
    cJSON_Delete(set->header);
    arena_free(&set->memory);
}

/* ---- The checksum: CRC-32 of every byte but its own digits ---- */

static bool has_opening(const char *bytes, size_t size)
{
    return size >= SEALED && memcmp(bytes + HEADER_AT, OPENING, sizeof OPENING - 1) == 0;
}

static void checksum(const void *bytes, size_t size, char digits[DIGITS + 1])
{
    const Bytef *start = bytes;
    const uLong crc = crc32_z(crc32_z(0, start, DIGITS_AT), start + SEALED, size - SEALED);
    snprintf(digits, DIGITS + 1, "%08x", (unsigned)crc);
}

void tensors_seal(void *bytes, size_t size)
{
    if (!has_opening(bytes, size))
        return;
    char digits[DIGITS + 1];
    checksum(bytes, size, digits);
    memcpy((char *)bytes + DIGITS_AT, digits, DIGITS);
}

/* ---- Writing ---- */

tensors *tensors_create(void)
{
    tensors *set = create_empty();
    tensors_put_text(set, CHECKSUM, "00000000");
    return set;
}

void *tensors_reserve(tensors *set, const char *name, tensor_type type, size_t rows, size_t columns)
{
    if (!set)
        return NULL;
    entry item = {.type = type, .array = {.rows = rows, .columns = columns}};
    if (!measure(&item)) {
        set->misuse = "an array is too large";
        return NULL;
    }
    void *data = arena_alloc(&set->memory, item.bytes, 1);
    item.name = arena_text(&set->memory, name);
    item.array.data = data;
    if (!set->memory.failed)
        add(set, item);
    return data;
}

void tensors_put(tensors *set, const char *name, tensor_type type, size_t rows, size_t columns,
                 const void *data)
{
    void *copy = tensors_reserve(set, name, type, rows, columns);
    entry item = {.type = type, .array = {.rows = rows, .columns = columns}};
    if (copy && measure(&item) && item.bytes > 0)
        memcpy(copy, data, item.bytes);
}

void tensors_put_text(tensors *set, const char *key, const char *value)
{
    if (!set)
        return;
    text valid = {0}; /* the header is JSON, so it must be UTF-8, which a file's name need not be */
    if (append_decoded(&valid, key, ENCODING_UTF8_OR_1252, value, strlen(value), NULL, NULL) !=
        DIPOL_OK)
        valid.failed = true;
    set->memory.failed |= valid.failed;
    const entry item = {.name = arena_text(&set->memory, key),
                        .text = arena_text(&set->memory, valid.failed ? "" : valid.data)};
    free(valid.data);
    if (!set->memory.failed)
        add(set, item);
}

static bool add_pair(cJSON *object, const char *key, size_t first, size_t second)
{
    cJSON *pair = cJSON_AddArrayToObject(object, key);
    return pair && cJSON_AddItemToArray(pair, cJSON_CreateNumber((double)first)) &&
           cJSON_AddItemToArray(pair, cJSON_CreateNumber((double)second));
}

/* Where a tensor starts in the data. Wider types come first, so each is aligned without a gap. */
static size_t offset_of(const tensors *set, const entry *item)
{
    size_t offset = 0;
    for (const entry *other = set->entries; other < set->entries + set->count; other++)
        if (other->type < item->type || (other->type == item->type && other < item))
            offset += other->bytes;
    return offset;
}

static bool describe(const tensors *set, const entry *item, cJSON *header)
{
    cJSON *object = cJSON_AddObjectToObject(header, item->name);
    const size_t offset = offset_of(set, item);
    return object && cJSON_AddStringToObject(object, "dtype", types[item->type].name) &&
           add_pair(object, "shape", item->array.rows, item->array.columns) &&
           add_pair(object, "data_offsets", offset, offset + item->bytes);
}

/* NULL for lack of memory. */
static char *print_header(const tensors *set)
{
    cJSON *header = cJSON_CreateObject();
    cJSON *metadata = cJSON_AddObjectToObject(header, METADATA);
    bool whole = metadata != NULL;
    for (const entry *item = set->entries; whole && item < set->entries + set->count; item++)
        whole = item->text ? cJSON_AddStringToObject(metadata, item->name, item->text) != NULL
                           : describe(set, item, header);
    char *json = whole ? cJSON_PrintUnformatted(header) : NULL;
    cJSON_Delete(header);
    return json;
}

static dipol_status assemble(const tensors *set, const char *json, void **bytes, size_t *size,
                             dipol_error *error)
{
    const size_t length = strlen(json), data_at = round_up(HEADER_AT + length, DATA_ALIGNMENT);
    const uint64_t padded = data_at - HEADER_AT;
    if (padded > TENSORS_MAX_HEADER)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "cannot store a header of %zu bytes", length);
    size_t total = data_at;
    for (size_t i = 0; i < set->count; i++)
        total += set->entries[i].bytes;
    char *out = malloc(total);
    if (!out)
        return FAIL_MEMORY(error);
    memcpy(out, &padded, HEADER_AT);
    memset(mempcpy(out + HEADER_AT, json, length), ' ', padded - length);
    for (const entry *item = set->entries; item < set->entries + set->count; item++)
        if (item->bytes)
            memcpy(out + data_at + offset_of(set, item), item->array.data, item->bytes);
    tensors_seal(out, total);
    *bytes = out;
    *size = total;
    return DIPOL_OK;
}

dipol_status tensors_to_bytes(const tensors *set, void **bytes, size_t *size, dipol_error *error)
{
    *bytes = NULL;
    *size = 0;
    if (!set || set->memory.failed)
        return FAIL_MEMORY(error);
    if (set->misuse)
        return FAIL(error, DIPOL_ERROR_ARGUMENT, "cannot store the arrays: %s", set->misuse);
    char *json = print_header(set);
    if (!json)
        return FAIL_MEMORY(error);
    const dipol_status status = assemble(set, json, bytes, size, error);
    cJSON_free(json);
    return status;
}

/* ---- Reading ---- */

static dipol_status verify(const char *bytes, size_t size, size_t *length, dipol_error *error)
{
    if (!has_opening(bytes, size))
        return FAIL(error, DIPOL_ERROR_INPUT, "%s",
                    size ? "not a file that dipol wrote, or its start is damaged"
                         : "the file is empty");
    uint64_t stated;
    memcpy(&stated, bytes, HEADER_AT);
    if (stated > TENSORS_MAX_HEADER)
        return DAMAGED(error, "its header claims more than the limit of %d MiB",
                       TENSORS_MAX_HEADER >> 20);
    if (stated > size - HEADER_AT)
        return DAMAGED(error, "it is cut short within its header");
    char digits[DIGITS + 1];
    checksum(bytes, size, digits);
    if (memcmp(digits, bytes + DIGITS_AT, DIGITS) != 0)
        return DAMAGED(error, "its checksum does not match, so it was cut short or changed");
    *length = (size_t)stated;
    return DIPOL_OK;
}

/* Bounds the stack and the memory that cJSON will take, before it takes them. */
static bool is_modest(const char *json, size_t length)
{
    int depth = 0, commas = 0;
    bool quoted = false;
    for (size_t i = 0; i < length && depth <= MAX_DEPTH && commas <= MAX_COMMAS; i++) {
        const char c = json[i];
        if (c == '"')
            quoted = !quoted;
        else if (quoted)
            i += c == '\\';
        else {
            depth += (c == '[' || c == '{') - (c == ']' || c == '}');
            commas += c == ',';
        }
    }
    return depth <= MAX_DEPTH && commas <= MAX_COMMAS;
}

static dipol_status parse_header(tensors *set, const char *json, size_t length, dipol_error *error)
{
    if (!is_modest(json, length))
        return DAMAGED(error, "its header is nested too deeply or has too many entries");
    const char *end = json;
    errno = 0;
    set->header = cJSON_ParseWithLengthOpts(json, length, &end, false);
    if (!set->header && errno == ENOMEM)
        return FAIL_MEMORY(error);
    while (set->header && end < json + length && *end == ' ')
        end++;
    if (!set->header || end != json + length)
        return DAMAGED(error, "its header is not JSON");
    return DIPOL_OK;
}

static bool read_pair(const cJSON *object, const char *key, size_t *first, size_t *second)
{
    const cJSON *pair = cJSON_GetObjectItemCaseSensitive(object, key);
    if (!cJSON_IsArray(pair) || cJSON_GetArraySize(pair) != 2)
        return false;
    size_t *const counts[] = {first, second};
    for (int i = 0; i < 2; i++) {
        const double number = cJSON_GetNumberValue(cJSON_GetArrayItem(pair, i));
        if (!(number >= 0 && number <= MIN(0x1p53, (double)PTRDIFF_MAX)))
            return false;
        *counts[i] = (size_t)number;
        if ((double)*counts[i] != number)
            return false;
    }
    return true;
}

static bool read_type(const cJSON *object, tensor_type *type)
{
    const char *name = cJSON_GetStringValue(cJSON_GetObjectItemCaseSensitive(object, "dtype"));
    for (size_t i = 0; name && i < COUNT_OF(types); i++)
        if (strcmp(name, types[i].name) == 0) {
            *type = (tensor_type)i;
            return true;
        }
    return false;
}

static bool read_tensor(const cJSON *object, const char *data, size_t size, entry *item)
{
    size_t begin = 0, end = 0;
    if (!cJSON_IsObject(object) || !read_type(object, &item->type) ||
        !read_pair(object, "shape", &item->array.rows, &item->array.columns) ||
        !read_pair(object, "data_offsets", &begin, &end) || !measure(item))
        return false;
    if (begin > end || end > size || end - begin != item->bytes)
        return false;
    item->array.data = data + begin;
    return true;
}

static int by_place(const void *left, const void *right)
{
    const entry *a = left, *b = right;
    const uintptr_t first = (uintptr_t)a->array.data, second = (uintptr_t)b->array.data;
    if (first != second)
        return first < second ? -1 : 1;
    return (a->bytes > b->bytes) - (a->bytes < b->bytes);
}

/* Checks that the tensors tile the data, and copies those that are not aligned. */
static dipol_status place_tensors(tensors *set, const char *data, size_t size, dipol_error *error)
{
    qsort(set->entries, set->count, sizeof(entry), by_place);
    const char *next = data;
    for (entry *item = set->entries; item < set->entries + set->count; item++) {
        if (item->text)
            continue;
        if (item->array.data != next)
            return DAMAGED(error, "its arrays overlap or leave a gap");
        if ((uintptr_t)next % types[item->type].size != 0)
            item->array.data = arena_copy(&set->memory, next, item->bytes, 1);
        next += item->bytes;
    }
    if (next != data + size)
        return DAMAGED(error, "there are bytes after its last array");
    return set->memory.failed ? FAIL_MEMORY(error) : DIPOL_OK;
}

static dipol_status read_entries(tensors *set, const char *data, size_t size, dipol_error *error)
{
    const cJSON *metadata = set->header->child; /* the opening was verified */
    for (const cJSON *item = metadata->child; item; item = item->next) {
        if (!cJSON_IsString(item))
            return DAMAGED(error, "its metadata is not all text");
        if (!add(set, (entry){.name = item->string, .text = item->valuestring}))
            return DAMAGED(error, "%s", set->misuse);
    }
    for (const cJSON *object = metadata->next; object; object = object->next) {
        entry item = {.name = object->string};
        if (!read_tensor(object, data, size, &item))
            return DAMAGED(error, "an array has a wrong type, shape or place");
        if (!add(set, item))
            return DAMAGED(error, "%s", set->misuse);
    }
    return place_tensors(set, data, size, error);
}

dipol_status tensors_from_bytes(const void *bytes, size_t size, tensors **set, dipol_error *error)
{
    *set = NULL;
    size_t length = 0;
    TRY(verify(bytes, size, &length, error));
    tensors *parsed = create_empty();
    if (!parsed)
        return FAIL_MEMORY(error);
    const char *json = (const char *)bytes + HEADER_AT;
    dipol_status status = parse_header(parsed, json, length, error);
    if (status == DIPOL_OK)
        status = read_entries(parsed, json + length, size - HEADER_AT - length, error);
    if (status == DIPOL_OK)
        *set = parsed;
    else
        tensors_free(parsed);
    return status;
}

bool tensors_has(const tensors *set, const char *name)
{
    return find(set, name, false) != NULL;
}

dipol_status tensors_get(const tensors *set, const char *name, tensor_type type, size_t rows,
                         size_t columns, tensor *found, dipol_error *error)
{
    const entry *item = find(set, name, false);
    if (!item)
        return DAMAGED(error, "it has no array \"%s\"", name);
    if (item->type != type)
        return DAMAGED(error, "the array \"%s\" holds %s, not %s", name, types[item->type].name,
                       types[type].name);
    if ((rows != ANY_SIZE && rows != item->array.rows) ||
        (columns != ANY_SIZE && columns != item->array.columns))
        return DAMAGED(error, "the array \"%s\" has the wrong shape, %zu by %zu", name,
                       item->array.rows, item->array.columns);
    *found = item->array;
    return DIPOL_OK;
}

const char *tensors_text(const tensors *set, const char *key)
{
    const entry *item = find(set, key, true);
    return item ? item->text : NULL;
}
