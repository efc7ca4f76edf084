#include "formats/lp_file.h"

#include "base/file.h"
#include "base/highs.h"
#include "base/options.h"
#include "formats/encoding.h"
#include "formats/lp_file_scan.h"

#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

enum { MOST_BYTES = 256 << 20 };

_Static_assert(sizeof(HighsInt) == sizeof(int32_t), "HiGHS must be built with 32-bit indices");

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
    for (int count; !out->failed && (count = gzread(in, block, sizeof block)) > 0;) {
        if (out->length + (size_t)count > MOST_BYTES)
            return REFUSE(error, "%s: the text is larger than the limit of %d MiB", path,
                          MOST_BYTES >> 20);
        text_append(out, block, (size_t)count);
    }
    const int system_code = errno;
    int code;
    gzerror(in, &code);
    if (code == Z_ERRNO)
        return file_fault(path, "read", system_code, error);
    if (out->failed || code == Z_MEM_ERROR)
        return FAIL_MEMORY(error);
    if (code != Z_OK)
        return REFUSE(error, "%s: the gzip data is damaged or cut short", path);
    return out->length ? DIPOL_OK : REFUSE(error, "%s: the file is empty", path);
}

/* From UTF-16 with a byte-order mark, UTF-8 or Windows-1252. */
static dipol_status decode(const char *path, const text *raw, text *out, dipol_error *error)
{
    const bool big_endian = strncmp(raw->data, "\xfe\xff", 2) == 0;
    if (big_endian || strncmp(raw->data, "\xff\xfe", 2) == 0) {
        const size_t units = raw->length / 2;
        out->data = calloc(3 * units + 1, 1);
        if (!out->data)
            return FAIL_MEMORY(error);
        const char *end =
            utf16_to_utf8((const unsigned char *)raw->data, units, big_endian, out->data);
        out->length = (size_t)(end - out->data);
    } else {
        append_as_utf8(out, raw->data, raw->length);
    }
    if (out->failed)
        return FAIL_MEMORY(error);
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

static dipol_status scan_text(const char *path, const text *source, lp_scan *scan,
                              dipol_error *error)
{
    const size_t skip = strncmp(source->data, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    const dipol_status status = (is_mps(path) ? mps_scan : lp_syntax_scan)(
        source->data + skip, source->length - skip, scan, error);
    if (status == DIPOL_ERROR_INPUT)
        error_locate(error, "%s, line %zu", path, MAX(scan->line, 1));
    return status;
}

/* HiGHS reads only named files, and tells the format from the ending. */
static dipol_status write_copy(const text *copy, const char *ending, char name[OPTION_PATH],
                               dipol_error *error)
{
    const char *folder = secure_getenv("TMPDIR");
    folder = folder && *folder ? folder : "/tmp";
    snprintf(name, OPTION_PATH, "%s/dipol-XXXXXX%s", folder, ending);
    const int descriptor = mkstemps(name, (int)strlen(ending));
    int code = descriptor < 0 ? errno : 0;
    for (size_t done = 0; code == 0 && done < copy->length;) {
        const ssize_t count = write(descriptor, copy->data + done, copy->length - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            code = errno;
    }
    if (descriptor >= 0 && close(descriptor) != 0 && code == 0)
        code = errno;
    if (descriptor >= 0 && code != 0)
        unlink(name);
    return code ? file_fault(folder, "write a temporary file (see TMPDIR)", code, error) : DIPOL_OK;
}

static void keep_first_error(int kind, const char *message, const HighsCallbackDataOut *out,
                             HighsCallbackDataIn *in, void *user)
{
    (void)kind, (void)out, (void)in;
    dipol_error *first = user;
    if (!first->message[0] && strncmp(message, "ERROR", 5) == 0)
        error_set(first, ": %.*s", (int)strcspn(message, "\n"), message);
}

/* HiGHS reads numbers by the thread's locale. */
static dipol_status run_reader(void *highs, const char *path, const char *copy, dipol_error *error)
{
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return FAIL_MEMORY(error);
    const locale_t before = uselocale(plain);
    dipol_error logged = {""};
    Highs_setBoolOptionValue(highs, "log_to_console", 0);
    Highs_setDoubleOptionValue(highs, "small_matrix_value", LP_TINY);
    Highs_setCallback(highs, keep_first_error, &logged);
    Highs_startCallback(highs, kHighsCallbackLogging);
    const HighsInt status = Highs_readModel(highs, copy);
    Highs_setBoolOptionValue(highs, "output_flag", 0);
    uselocale(before);
    freelocale(plain);
    if (status == kHighsStatusError)
        return REFUSE(error, "%s: HiGHS cannot read the problem%s", path, logged.message);
    return DIPOL_OK;
}

static dipol_status take_arrays(const void *highs, const char *path, const lp_scan *scan,
                                arena *memory, dipol_lp *lp, dipol_error *error)
{
    HighsInt rows = Highs_getNumRow(highs), columns = Highs_getNumCol(highs);
    HighsInt entries = Highs_getNumNz(highs), sense;
    if ((size_t)rows != scan->rows.count || (size_t)columns != scan->columns.count)
        return REFUSE(error, "%s: HiGHS finds %d rows and %d columns, but the file has %zu and %zu",
                      path, rows, columns, scan->rows.count, scan->columns.count);
    *lp = (dipol_lp){.size = sizeof *lp, .rows = (size_t)rows, .columns = (size_t)columns};
    int32_t *start = NEW(memory, int32_t, columns + 1), *index = NEW(memory, int32_t, entries);
    double *value = NEW(memory, double, entries), *cost = NEW(memory, double, columns);
    double *lower = NEW(memory, double, columns), *upper = NEW(memory, double, columns);
    double *row_lower = NEW(memory, double, rows), *row_upper = NEW(memory, double, rows);
    if (memory->failed)
        return FAIL_MEMORY(error);
    if (Highs_getLp(highs, kHighsMatrixFormatColwise, &columns, &rows, &entries, &sense,
                    &lp->offset, cost, lower, upper, row_lower, row_upper, start, index, value,
                    NULL) == kHighsStatusError)
        return REFUSE(error, "%s: HiGHS cannot hand over the problem", path);
    start[columns] = entries;
    for (size_t i = 0; i < lp->rows; i++) {
        const lp_item *row = &scan->rows.items[i];
        if (!isnan(row->far_side))
            (row->kind == 'L' ? row_lower : row_upper)[i] = row->far_side;
    }
    lp->column_start = start, lp->row_index = index, lp->value = value;
    lp->cost = cost, lp->lower = lower, lp->upper = upper;
    lp->row_lower = row_lower, lp->row_upper = row_upper;
    lp->maximise = scan->maximise;
    return DIPOL_OK;
}

static dipol_status read_copy(const char *path, const lp_scan *scan, arena *memory, dipol_lp *lp,
                              dipol_error *error)
{
    char copy[OPTION_PATH];
    TRY(write_copy(&scan->copy, is_mps(path) ? ".mps" : ".lp", copy, error));
    void *highs = Highs_create();
    dipol_status status = highs ? run_reader(highs, path, copy, error) : FAIL_MEMORY(error);
    unlink(copy);
    if (status == DIPOL_OK)
        status = take_arrays(highs, path, scan, memory, lp, error);
    if (highs)
        Highs_destroy(highs);
    return status;
}

/* Row i without a name is "r<i>", or "r<i>_<n>" if another row has taken that. */
static lp_word name_of(const lp_items *list, size_t i, char made[48])
{
    if (list->items[i].name.length)
        return list->items[i].name;
    lp_word name = {made, (size_t)snprintf(made, 48, "r%zu", i)};
    for (size_t n = 1; lp_items_find(list, name); n++)
        name.length = (size_t)snprintf(made, 48, "r%zu_%zu", i, n);
    return name;
}

static const char *const *take_names(const lp_items *list, arena *memory)
{
    char made[48];
    size_t bytes = 0;
    for (size_t i = 0; i < list->count; i++)
        bytes += name_of(list, i, made).length + 1;
    const char **names = NEW(memory, const char *, list->count);
    char *next = NEW(memory, char, bytes);
    for (size_t i = 0; i < list->count && !memory->failed; i++) {
        const lp_word name = name_of(list, i, made);
        names[i] = memcpy(next, name.begin, name.length);
        next += name.length + 1;
    }
    return names;
}

static dipol_status take_labels(const char *path, const lp_scan *scan, arena *memory, lp_file *file,
                                dipol_error *error)
{
    const char *slash = strrchr(path, '/');
    char *name = arena_text(memory, slash ? slash + 1 : path);
    uint8_t *rhs_is_lower = NEW(memory, uint8_t, scan->rows.count);
    file->lp.row_names = take_names(&scan->rows, memory);
    file->lp.column_names = take_names(&scan->columns, memory);
    if (memory->failed)
        return FAIL_MEMORY(error);
    if (ends_with(name, ".gz"))
        *strrchr(name, '.') = '\0';
    *strrchr(name, '.') = '\0';
    for (size_t i = 0; i < scan->rows.count; i++) {
        const lp_item *row = &scan->rows.items[i];
        rhs_is_lower[i] = row->kind == 'G' || (row->kind == 'E' && row->range > 0);
    }
    file->lp.name = name;
    file->rhs_is_lower = rhs_is_lower;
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
    text source = {0};
    lp_scan scan = {0};
    dipol_status status = read_text(path, &source, error);
    if (status == DIPOL_OK)
        status = scan_text(path, &source, &scan, error);
    if (status == DIPOL_OK)
        status = read_copy(path, &scan, memory, &file->lp, error);
    if (status == DIPOL_OK)
        status = take_labels(path, &scan, memory, file, error);
    if (status == DIPOL_OK)
        give_warnings(path, &scan, options);
    lp_scan_free(&scan);
    free(source.data);
    return status;
}
