/* Named arrays and texts in the safetensors layout, with a checksum over all of them. */
#ifndef DIPOL_FORMATS_TENSORS_H
#define DIPOL_FORMATS_TENSORS_H

#include "base/error.h"

#include <stdbool.h>

/* Rows and columns are each at most INT32_MAX. */
enum { TENSORS_MAX_ENTRIES = 4096, TENSORS_MAX_HEADER = 64 << 20 };

typedef enum tensor_type { TENSOR_F64, TENSOR_F32, TENSOR_I32, TENSOR_U8 } tensor_type;

typedef struct tensor {
    const void *data; /* [rows][columns], aligned for its type; never NULL */
    size_t rows, columns;
} tensor;

typedef struct tensors tensors;

/* An empty set, or NULL for lack of memory. The puts copy their arguments and accept NULL for the
 * set; a failure in any of them is reported by tensors_to_bytes. */
tensors *tensors_create(void);
void tensors_put(tensors *set, const char *name, tensor_type type, size_t rows, size_t columns,
                 const void *data);
/* Puts a tensor of zeros for the caller to fill. NULL on failure. */
void *tensors_reserve(tensors *set, const char *name, tensor_type type, size_t rows,
                      size_t columns);
void tensors_put_text(tensors *set, const char *key, const char *value);
/* The same puts give the same bytes. Free *bytes with free(). */
dipol_status tensors_to_bytes(const tensors *set, void **bytes, size_t *size, dipol_error *error);
/* Writes the checksum of the bytes as they now are, if they start as tensors_to_bytes left them. */
void tensors_seal(void *bytes, size_t size);

/* Parses untrusted bytes, which must outlive the set, and verifies the checksum. Messages do not
 * name the file. */
dipol_status tensors_from_bytes(const void *bytes, size_t size, tensors **set, dipol_error *error);

#define ANY_SIZE ((size_t)-1)
/* Finds a tensor. It is an error if there is none, or if its type or shape is another. */
dipol_status tensors_get(const tensors *set, const char *name, tensor_type type, size_t rows,
                         size_t columns, tensor *found, dipol_error *error);
bool tensors_has(const tensors *set, const char *name);
/* A metadata entry, or NULL. */
const char *tensors_text(const tensors *set, const char *key);

void tensors_free(tensors *set);

#endif
