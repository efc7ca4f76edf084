#include "proxy/network.h"

#include <math.h>
#include <string.h>

void network_create(network_shape shape, arena *memory, network *out)
{
    *out = (network){.shape = shape};
    size_t used = 0;
    for (int32_t l = 0; l < shape.layers; l++) {
        layer *next = out->layers + l;
        next->inputs = (size_t)(l == 0 ? shape.inputs : shape.width);
        next->outputs = (size_t)(l + 1 == shape.layers ? shape.outputs : shape.width);
        next->stride = round_up(next->inputs, PAD);
        next->weights = used;
        next->bias = used + next->outputs * next->stride;
        used = next->bias + round_up(next->outputs, PAD);
    }
    out->bypass = used;
    out->parameter_count = used + round_up((size_t)shape.bypasses * (size_t)shape.outputs, PAD);
    out->parameters = NEW(memory, float, out->parameter_count);
    out->centre = NEW(memory, float, shape.inputs);
    out->gain = NEW(memory, float, shape.inputs);
    out->whitening = NEW(memory, float, (size_t)shape.whitened *(size_t)shape.whitened);
    out->scale = NEW(memory, float, shape.outputs);
}

void network_draw_weights(const network *net, random_stream stream)
{
    for (int32_t l = 0; l < net->shape.layers; l++) {
        const layer *one = net->layers + l;
        const double limit =
            (l + 1 == net->shape.layers ? 0.01 : 1) * sqrt(6 / (double)MAX(one->inputs, 1));
        for (size_t i = 0; i < one->outputs; i++)
            for (size_t j = 0; j < one->inputs; j++)
                net->parameters[one->weights + i * one->stride + j] =
                    (float)random_between(&stream, -limit, limit);
    }
}

void network_pass_create(const network *net, const kernel_table *kernels, size_t lanes,
                         bool backward, arena *memory, network_pass *out)
{
    *out = (network_pass){.net = net, .kernels = kernels, .lanes = lanes, .used = lanes};
    out->plain = NEW(memory, float, (size_t)net->shape.whitened *lanes);
    out->values[0] = NEW(memory, float, net->layers[0].stride *lanes);
    size_t widest = 0;
    for (int32_t l = 0; l < net->shape.layers; l++) {
        const size_t count = round_up(net->layers[l].outputs, PAD) * lanes;
        out->values[l + 1] = NEW(memory, float, count);
        out->delta[l] = backward ? NEW(memory, float, count) : NULL;
        widest = MAX(widest, net->layers[l].stride);
    }
    out->turned = backward ? NEW(memory, float, lanes *(widest + PAD)) : NULL;
}

void network_feed(network_pass *pass, const float *inputs, size_t first)
{
    const network *net = pass->net;
    const size_t whitened = (size_t)net->shape.whitened, lanes = pass->lanes;
    pass->kernels->normalise(inputs, whitened, net->centre, net->gain, pass->plain + first, lanes);
    pass->kernels->normalise(inputs + whitened * TILE, (size_t)net->shape.inputs - whitened,
                             net->centre + whitened, net->gain + whitened,
                             pass->values[0] + whitened * lanes + first, lanes);
}

/* out [rows][lanes] = matrix [rows][inner] times in [inner][lanes] */
static product32 across_lanes(size_t lanes, size_t rows, size_t inner, const float *matrix,
                              size_t stride, const float *in, float *out)
{
    return (product32){.rows = rows,
                       .columns = lanes,
                       .inner = inner,
                       .a = matrix,
                       .a_row = stride,
                       .a_inner = 1,
                       .b = in,
                       .b_row = lanes,
                       .c = out,
                       .c_row = lanes};
}

/* [bypasses][outputs][lanes] */
static const float *bypassed_inputs(const network_pass *pass)
{
    const network_shape *shape = &pass->net->shape;
    return pass->values[0] +
           (size_t)(shape->inputs - shape->bypasses * shape->outputs) * pass->lanes;
}

float *network_forward(network_pass *pass)
{
    const network *net = pass->net;
    const size_t lanes = pass->lanes, whitened = (size_t)net->shape.whitened;
    product32 step = across_lanes(lanes, whitened, whitened, net->whitening, whitened, pass->plain,
                                  pass->values[0]);
    step.columns = pass->used;
    pass->kernels->product32(&step);
    for (int32_t l = 0; l < net->shape.layers; l++) {
        const layer *now = net->layers + l;
        const bool hidden = l + 1 < net->shape.layers;
        step = across_lanes(lanes, now->outputs, now->inputs, net->parameters + now->weights,
                            now->stride, pass->values[l], pass->values[l + 1]);
        step.columns = pass->used;
        step.bias = net->parameters + now->bias;
        step.rectify = hidden && !net->shape.softplus;
        pass->kernels->product32(&step);
        if (hidden && net->shape.softplus)
            pass->kernels->softplus(pass->values[l + 1], now->outputs * lanes);
    }
    float *out = pass->values[net->shape.layers];
    const size_t outputs = (size_t)net->shape.outputs;
    for (size_t i = 0; i < outputs && pass->used < lanes; i++)
        memset(out + i * lanes + pass->used, 0, (lanes - pass->used) * sizeof *out);
    for (size_t b = 0; b < (size_t)net->shape.bypasses; b++)
        pass->kernels->add_scaled(bypassed_inputs(pass) + b * outputs * lanes,
                                  net->parameters + net->bypass + b * outputs, outputs, lanes, out);
    return out;
}

void network_backward(network_pass *pass, float *gradient)
{
    const network *net = pass->net;
    const kernel_table *kernels = pass->kernels;
    const size_t lanes = pass->lanes, outputs = (size_t)net->shape.outputs;
    for (size_t b = 0; b < (size_t)net->shape.bypasses; b++)
        kernels->row_sums(pass->delta[net->shape.layers - 1],
                          bypassed_inputs(pass) + b * outputs * lanes, outputs, lanes,
                          gradient + net->bypass + b * outputs);
    for (int32_t l = net->shape.layers; l-- > 0;) {
        const layer *now = net->layers + l;
        /* An odd number of cache lines keeps the rows out of each other's cache sets. */
        const size_t turned_row = now->stride | PAD;
        kernels->row_sums(pass->delta[l], NULL, now->outputs, lanes, gradient + now->bias);
        kernels->transpose(pass->values[l], now->stride, lanes, pass->turned, turned_row);
        product32 step = across_lanes(now->stride, now->outputs, lanes, pass->delta[l], lanes,
                                      pass->turned, gradient + now->weights);
        step.b_row = turned_row;
        kernels->product32(&step);
        if (l == 0)
            break;
        step = across_lanes(lanes, now->inputs, now->outputs, net->parameters + now->weights, 1,
                            pass->delta[l], pass->delta[l - 1]);
        step.a_inner = now->stride;
        kernels->product32(&step);
        (net->shape.softplus ? kernels->softplus_slope : kernels->rectifier_slope)(
            pass->values[l], now->inputs * lanes, pass->delta[l - 1]);
    }
}
