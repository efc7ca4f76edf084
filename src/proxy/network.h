/* A fully connected network in float32. All its parameters lie in one block. */
#ifndef DIPOL_PROXY_NETWORK_H
#define DIPOL_PROXY_NETWORK_H

#include "base/arena.h"
#include "base/random.h"
#include "kernels/kernels.h"

enum { MOST_LAYERS = 8, MOST_WIDTH = 4096 };

typedef struct network_shape {
    int32_t inputs, width, layers, outputs;
    int32_t whitened; /* this many leading inputs are decorrelated */
    int32_t softplus; /* the hidden activation; otherwise the rectifier */
    int32_t bypasses; /* this many trailing blocks of inputs also reach the outputs, one to one */
} network_shape;

typedef struct layer {
    size_t inputs, outputs;
    size_t stride;        /* of a row of weights */
    size_t weights, bias; /* where they start among the parameters */
} layer;

typedef struct network {
    network_shape shape;
    layer layers[MOST_LAYERS];
    size_t bypass; /* where the gains [bypasses][outputs] start */
    size_t parameter_count;
    float *parameters;
    float *centre, *gain; /* [inputs]: an input enters as (input - centre) * gain */
    float *whitening;     /* [whitened][whitened] */
    float *scale;         /* [outputs]: what an output of 1 stands for */
    float mu[2];          /* for a learned step, the barriers of the gradients that it reads */
} network;

/* All zeros. Failure shows in `memory`. */
void network_create(network_shape shape, arena *memory, network *out);
/* He's uniform weights, and a last layer at a hundredth of that so that the outputs start near 0.
 */
void network_draw_weights(const network *net, random_stream stream);

/* The activations of `lanes` scenarios, a multiple of TILE. */
typedef struct network_pass {
    const network *net;
    const kernel_table *kernels;
    size_t lanes;
    size_t used;                    /* the forward pass leaves out the lanes from here on */
    float *plain;                   /* [whitened][lanes]: inputs before the whitening */
    float *values[MOST_LAYERS + 1]; /* [.][lanes]: each layer's input, then the outputs */
    /* For the backward pass alone. */
    float *delta[MOST_LAYERS]; /* [.][lanes]: the gradient in each layer's outputs */
    float *turned;             /* [lanes][stride] */
} network_pass;

/* Failure shows in `memory`. */
void network_pass_create(const network *net, const kernel_table *kernels, size_t lanes,
                         bool backward, arena *memory, network_pass *out);
/* Sets lanes [first, first + TILE) from inputs [inputs][TILE]. */
void network_feed(network_pass *pass, const float *inputs, size_t first);
/* Returns the outputs, [outputs][lanes]. */
float *network_forward(network_pass *pass);
/* From delta[layers - 1], writes gradient [parameter_count], summed over the lanes. */
void network_backward(network_pass *pass, float *gradient);

#endif
