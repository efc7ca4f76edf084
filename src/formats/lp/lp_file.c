#include "formats/lp/lp_file.h"

#include "base/file.h"
#include "base/options.h"
#include "formats/encoding.h"
#include "formats/lp/lp_file_scan.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

enum { MOST_BYTES = 256 << 20 };

static bool is_mps(const char *path)
{
    return ends_with(path, ".mps") || ends_with(path, ".mps.gz");
}

bool lp_file_has_ending(const char *path)
{
    return is_mps(path) || ends_with(path, ".lp") || ends_with(path, ".lp.gz");
}

static dipol_status read_unpacked(gzFile in, const char *path, text *out, dipol_error *error)
{
    char block[1 << 14];
    int code = Z_OK;
    while (code == Z_OK && !out->failed) {
        const int count = gzread(in, block, sizeof block);
        /* At once: in zlib 1.3.2 the next read forgets that the data was cut short. */
        gzerror(in, &code);
        if (count <= 0)
            break;
        if (out->length + (size_t)count > MOST_BYTES)
            return REFUSE(error, "%s: the text is larger than the limit of %d MiB", path,
                          MOST_BYTES >> 20);
        text_append(out, block, (size_t)count);
    }
    if (code == Z_ERRNO)
        return file_fault(path, "read", errno, error);
    if (out->failed || code == Z_MEM_ERROR)
        return FAIL_MEMORY(error);
    /* That version also passes on the first bytes of a gzip header as plain text. */
    if (code != Z_OK || (gzdirect(in) && out->length && strncmp(out->data, "\x1f\x8b", 2) == 0))
        return REFUSE(error, "%s: the gzip data is damaged or cut short", path);
    return out->length ? DIPOL_OK : REFUSE(error, "%s: the file is empty", path);
}

static dipol_status decode(const char *path, const text *raw, text *out, dipol_error *error)
{
    encoding from;
    TRY(encoding_of_file(path, raw->data, raw->length, &from, error));
    TRY(append_decoded(out, path, from, raw->data, raw->length, NULL, error));
    if (strlen(out->data) < out->length)
        return REFUSE(error, "%s: this is not text, plain or gzipped once: it has NUL bytes", path);
    return DIPOL_OK;
}

/* zlib passes on a file that is not gzipped as it is. */
static dipol_status read_text(const char *path, text *out, dipol_error *error)
{
    gzFile in = gzopen(path, "rbe");
    if (!in)
        return file_fault(path, "read", errno, error);
    text raw = {0};
    dipol_status status = read_unpacked(in, path, &raw, error);
    gzclose(in);
    if (status == DIPOL_OK)
        status = decode(path, &raw, out, error);
    free(raw.data);
    return status;
}

static dipol_status scan_text(const char *path, const text *contents, lp_scan *scan,
                              dipol_error *error)
{
    const size_t skip = strncmp(contents->data, BYTE_ORDER_MARK, 3) == 0 ? 3 : 0;
    const dipol_status status = (is_mps(path) ? mps_scan : lp_syntax_scan)(
        contents->data + skip, contents->length - skip, scan, error);
    if (status == DIPOL_ERROR_INPUT)
        error_locate(error, "%s, line %zu", path, MAX(scan->line, 1));
    return status;
}

/* A counting sort by column, which keeps the file's order within each. The limit on the file's size
 * keeps the count within 32 bits. */
static void take_matrix(const lp_scan *scan, arena *memory, dipol_lp *lp)
{
    int32_t *start = NEW(memory, int32_t, lp->columns + 2);
    int32_t *index = NEW(memory, int32_t, scan->entry_count);
    double *value = NEW(memory, double, scan->entry_count);
    if (memory->failed)
        return;
    for (size_t e = 0; e < scan->entry_count; e++)
        start[scan->entries[e].column + 2]++;
    for (size_t j = 2; j < lp->columns + 2; j++)
        start[j] += start[j - 1];
    for (size_t e = 0; e < scan->entry_count; e++) {
        const int32_t place = start[scan->entries[e].column + 1]++;
        index[place] = scan->entries[e].row;
        value[place] = scan->entries[e].value;
    }
    lp->column_start = start;
    lp->row_index = index;
    lp->value = value;
}

/* Adding 0 turns -0 into 0. */
static void take_columns(const lp_scan *scan, arena *memory, dipol_lp *lp)
{
    double *cost = NEW(memory, double, lp->columns);
    double *lower = NEW(memory, double, lp->columns), *upper = NEW(memory, double, lp->columns);
    for (size_t j = 0; j < lp->columns && !memory->failed; j++) {
        cost[j] = scan->columns.items[j].cost + 0.0;
        lower[j] = scan->columns.items[j].lower + 0.0;
        upper[j] = scan->columns.items[j].upper + 0.0;
    }
    lp->cost = cost;
    lp->lower = lower;
    lp->upper = upper;
}

/* The side that is not the right-hand side. An MPS range R puts it |R| away. */
static double other_side(const lp_item *row, double rhs, bool rhs_is_lower)
{
    const double direction = rhs_is_lower ? 1 : -1;
    if (!isnan(row->far_side))
        return row->far_side;
    if (!isnan(row->range))
        return lp_limit(rhs + direction * fabs(row->range));
    return row->kind == 'E' ? rhs : direction * INFINITY;
}

static void take_rows(const lp_scan *scan, arena *memory, lp_file *file)
{
    const size_t count = scan->rows.count;
    double *lower = NEW(memory, double, count), *upper = NEW(memory, double, count);
    uint8_t *rhs_is_lower = NEW(memory, uint8_t, count);
    for (size_t i = 0; i < count && !memory->failed; i++) {
        const lp_item *row = &scan->rows.items[i];
        const double rhs = isnan(row->rhs) ? 0 : row->rhs + 0.0;
        rhs_is_lower[i] = row->kind == 'G' || (row->kind == 'E' && row->range > 0);
        const double other = other_side(row, rhs, rhs_is_lower[i]);
        lower[i] = rhs_is_lower[i] ? rhs : other;
        upper[i] = rhs_is_lower[i] ? other : rhs;
    }
    file->lp.row_lower = lower;
    file->lp.row_upper = upper;
    file->rhs_is_lower = rhs_is_lower;
}

static const char *const *take_names(const lp_items *list, arena *memory)
{
    size_t bytes = 0;
    for (size_t i = 0; i < list->count; i++)
        bytes += list->items[i].name.length + 1;
    const char **names = NEW(memory, const char *, list->count);
    char *next = NEW(memory, char, bytes);
    for (size_t i = 0; i < list->count && !memory->failed; i++) {
        const lp_word name = list->items[i].name;
        names[i] = memcpy(next, name.begin, name.length);
        next += name.length + 1;
    }
    return names;
}

static dipol_status take_problem(const char *path, const lp_scan *scan, arena *memory,
                                 lp_file *file, dipol_error *error)
{
    const char *slash = strrchr(path, '/');
    char *name = arena_text(memory, slash ? slash + 1 : path);
    file->lp = (dipol_lp){.size = sizeof file->lp,
                          .name = name,
                          .rows = scan->rows.count,
                          .columns = scan->columns.count,
                          .row_names = take_names(&scan->rows, memory),
                          .column_names = take_names(&scan->columns, memory),
                          .offset = scan->constant + 0.0,
                          .maximise = scan->maximise};
    take_matrix(scan, memory, &file->lp);
    take_columns(scan, memory, &file->lp);
    take_rows(scan, memory, file);
    if (memory->failed)
        return FAIL_MEMORY(error);
    if (ends_with(name, ".gz"))
        *strrchr(name, '.') = '\0';
    *strrchr(name, '.') = '\0';
    return DIPOL_OK;
}

static void give_warnings(const char *path, const lp_scan *scan, const dipol_options *options)
{
    const lp_items *columns = &scan->columns;
    size_t integers = 0;
    for (size_t j = 0; j < columns->count; j++)
        integers += columns->items[j].integer;
    if (integers)
        warn(options, "%s: integer columns (%zu) are relaxed: results are those of the relaxation",
             path, integers);
    if (scan->assumed_binary)
        warn(options, "%s: integer columns without bounds (%zu) are taken to lie in [0, 1]", path,
             scan->assumed_binary);
    if (scan->free_rows.count > 1)
        warn(options, "%s: N rows other than the objective (%zu) are left out", path,
             scan->free_rows.count - 1);
    if (scan->sense_from_comment)
        warn(options, "%s: maximising, as the comment *SENSE:Maximize says", path);
    if (scan->renamed)
        warn(options,
             "%s, line %zu: an earlier row has this row's name, so it is called \"%.*s\"%s", path,
             scan->first_renamed.line, SHOWN(scan->first_renamed.word),
             scan->renamed > 1 ? ", and there are more such" : "");
    if (scan->ambiguous.line)
        warn(options,
             "%s, line %zu: \"%.*s\" is read as a coefficient and a column that is already in "
             "this sum; if it is meant as a name, start it with a letter",
             path, scan->ambiguous.line, SHOWN(scan->ambiguous.word));
    if (scan->unused) {
        const lp_item *first = &columns->items[columns->count - scan->unused];
        warn(options, "%s, line %zu: column \"%.*s\" is in no row and not in the objective%s", path,
             first->line, SHOWN(first->name), scan->unused > 1 ? ", and there are more such" : "");
    }
}

dipol_status lp_file_read(const char *path, const dipol_options *options, arena *memory,
                          lp_file *file, dipol_error *error)
{
    if (!lp_file_has_ending(path))
        return REFUSE(error, "%s: the name must end in .mps, .lp, .mps.gz or .lp.gz", path);
    text contents = {0};
    lp_scan scan = {0};
    dipol_status status = read_text(path, &contents, error);
    if (status == DIPOL_OK)
        status = scan_text(path, &contents, &scan, error);
    if (status == DIPOL_OK)
        status = take_problem(path, &scan, memory, file, error);
    if (status == DIPOL_OK)
        give_warnings(path, &scan, options);
    lp_scan_free(&scan);
    free(contents.data);
    return status;
}
