/* A network as tensors named "<prefix>.*". */
#ifndef DIPOL_PROXY_NETWORK_FILE_H
#define DIPOL_PROXY_NETWORK_FILE_H

#include "formats/tensors/tensors.h"
#include "proxy/network.h"

void network_save(const network *net, const char *prefix, tensors *file);
/* Checks that the shape is sound and that the file holds arrays of that size before
 * it allocates. */
dipol_status network_load(const tensors *file, const char *prefix, arena *memory, network *out,
                          dipol_error *error);

#endif
