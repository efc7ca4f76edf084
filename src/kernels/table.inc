/* Instantiates every kernel for one instruction set. The including file defines:
 *   TABLE, TABLE_NAME   the table's symbol and name
 *   VECTOR_BYTES        the width of a register
 *   WIDE_PANEL, WIDE_ROWS, NARROW_ROWS
 *                       a product keeps WIDE_ROWS x WIDE_PANEL vectors in registers, or
 *                       NARROW_ROWS x 2 where fewer columns are left
 *   X86, APPROXIMATE_*  optionally, intrinsics */
#include "kernels/vector.inc"

#define BITS 32
#define real float
#include "kernels/products.inc"
#define BITS 64
#define real double
#include "kernels/products.inc"

#include "kernels/completion.inc"
#include "kernels/network.inc"
#include "kernels/nodes.inc"
#include "kernels/outages.inc"
#include "kernels/scenarios.inc"
#include "kernels/simplex.inc"
#include "kernels/simplex32.inc"
#include "kernels/stage.inc"

const kernel_table TABLE = {
    .name = TABLE_NAME,
    .product32 = dense32,
    .product64 = dense64,
    .sparse32 = sparse32,
    .sparse64 = sparse64,
    .complete = complete,
    .complete_dense = complete_dense,
    .measure_boxes = measure_boxes,
    .barrier_points = barrier_points,
    .row_terms = row_terms,
    .derive_limits = derive_limits,
    .clear = clear_nodes,
    .scatter = scatter,
    .sweep = run_sweep,
    .eliminate = eliminate,
    .scale = scale_nodes,
    .read_differences = read_differences,
    .feed_differences = feed_differences,
    .feed_columns = feed_columns,
    .add_inflows = add_inflows,
    .find_range = find_range,
    .add_sizes = add_sizes,
    .weigh_sizes = weigh_sizes,
    .find_outside_windows = find_outside_windows,
    .largest_weighed = largest_weighed,
    .find_unsafe_pair = find_unsafe_pair,
    .find_near_limits = find_near_limits,
    .lose_singles = lose_singles,
    .largest_product = largest_product,
    .add_products = add_products,
    .weigh_scenarios = weigh_scenarios,
    .outside_box = outside_box,
    .weigh_strays = weigh_strays,
    .spread_lanes = spread_lanes,
    .narrow = narrow,
    .widen = widen,
    .normalise = normalise,
    .farthest = farthest,
    .outputs = outputs,
    .project = project,
    .add_scaled = add_scaled,
    .softplus = softplus,
    .softplus_slope = softplus_slope,
    .rectifier_slope = rectifier_slope,
    .transpose = transpose,
    .row_sums = row_sums,
    .adam = adam,
    .best_affine = best_affine,
    .combine = combine,
    .dots = dots,
    .dot_and_size = dot_and_size,
    .within = within,
    .rank_one = rank_one,
    .ratios = ratios,
    .block_minima = block_minima,
    .take_least = take_least,
    .find_outside = find_outside,
    .rest_on_limits = rest_on_limits,
    .make_boxes = make_boxes,
    .nudge_columns = nudge_columns,
    .scale_sizes = scale_sizes,
    .descent = descent,
    .simplex32_factor = simplex32_factor,
    .simplex32_price = simplex32_price,
    .simplex32_rest = simplex32_rest,
    .simplex32_choose = simplex32_choose,
    .simplex32_pivot = simplex32_pivot,
    .stage_times = stage_times,
    .stage_transposed = stage_transposed,
    .stage_move = stage_move,
    .stage_factor = stage_factor,
    .stage_aim = stage_aim,
    .stage_direction = stage_direction,
    .front_factor = front_factor,
    .front_forward = front_forward,
    .front_backward = front_backward,
};
