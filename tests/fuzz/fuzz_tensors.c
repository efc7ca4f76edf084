/* The safetensors layout, behind its checksum. */
#include "formats/tensors/tensors.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct {
        const char *name;
        tensor_type type;
        size_t size;
    } wanted[] = {
        {"a", TENSOR_F64, 8}, {"b", TENSOR_F32, 4}, {"c", TENSOR_I32, 4}, {"d", TENSOR_U8, 1}};
    char *bytes = copy_of(data, size, 0);
    tensors_seal(bytes, size);
    tensors *set = NULL;
    dipol_error error = {{0}};
    const bool parsed = accepted(tensors_from_bytes(bytes, size, &set, &error), &error);
    for (size_t i = 0; parsed && i < sizeof wanted / sizeof *wanted; i++) {
        tensor found;
        if (tensors_get(set, wanted[i].name, wanted[i].type, ANY_SIZE, ANY_SIZE, &found, NULL))
            continue;
        REQUIRE(found.data && (uintptr_t)found.data % wanted[i].size == 0);
        touch(found.data, found.rows * found.columns * wanted[i].size);
    }
    tensors_free(set);
    free(bytes);
    return 0;
}
