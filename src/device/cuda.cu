/* The back end for NVIDIA's GPUs, as a plug-in: the kernels of kernels/, CUDA's runtime and cuBLAS.
 */
#include <cublas_v2.h>
#include <cuda_runtime.h>

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The library's small inline functions serve the kernels as they are. */
#define inline __host__ __device__ inline
#include "base/random.h"
#include "device/backend.h"
#include "device/tasks.h"
#include "verify/rounding.h"
#undef inline

#define DEVICE static __device__ __forceinline__
#define SHARED __shared__
#define THREAD ((int)threadIdx.x)
#define WARP 32
#define SHUFFLE(value, mask) __shfl_xor_sync(0xffffffffU, (value), (mask))
#define SYNC __syncthreads()
#define COUNT_UP(counter) atomicAdd((counter), 1)
#define PLAIN_PRODUCT(a, b) __dmul_rn((a), (b))
template <int THREADS> struct with_threads {
#include "device/kernels/all.inc"
};

/* A block's threads, and how many blocks a multiprocessor must have registers for, or 0. These were
 * the fastest on an H100. */
struct block_shape {
    int threads, resident;
};

static constexpr __host__ __device__ block_shape shape_of(int kernel)
{
    switch (kernel) {
    case KERNEL_take_pivots:
        return {128, 6};
    case KERNEL_run_map:
    case KERNEL_certify_claim:
        return {256, 0};
    default:
        return {128, 0};
    }
}

#define ON_THE_GPU(name, type)                                                                     \
    static __global__ void __launch_bounds__(shape_of(KERNEL_##name).threads,                      \
                                             shape_of(KERNEL_##name).resident)                     \
        name##_kernel(const __grid_constant__ type task)                                           \
    {                                                                                              \
        with_threads<shape_of(KERNEL_##name).threads>::name(&task, (int)blockIdx.x);               \
    }
DEVICE_KERNELS(ON_THE_GPU)

#define ENTRY(name, type) (const void *)name##_kernel,
static const void *const entries[KERNEL_COUNT] = {DEVICE_KERNELS(ENTRY)};
#define NAME(name, type) #name,
static const char *const names[KERNEL_COUNT] = {DEVICE_KERNELS(NAME)};

/* A batch takes at most this share of the GPU's memory, and two are in flight. Its arrays must also
 * stay below 2^31 entries. */
enum { BATCHES_IN_MEMORY = 16 };
#define MOST_BATCH_BYTES ((size_t)4 << 30)

struct device_queue {
    int index;
    cudaStream_t stream;
    cublasHandle_t blas;
    dipol_status status;
    dipol_error cause;
};

/* Makes a GPU the thread's current one for a while. The caller may be using another. */
struct current_gpu {
    int before;
    cudaError_t outcome;
    explicit current_gpu(int index) : before(-1)
    {
        if (cudaGetDevice(&before) != cudaSuccess || before == index)
            before = -1;
        outcome = cudaSetDevice(index);
    }
    ~current_gpu()
    {
        if (before >= 0)
            cudaSetDevice(before);
    }
};

static dipol_status report(dipol_status status, const char *doing, const char *cause,
                           dipol_error *error)
{
    if (error)
        snprintf(error->message, sizeof error->message, "the GPU failed in %s: %s", doing, cause);
    return status;
}

static dipol_status checked(cudaError_t outcome, const char *doing, dipol_error *error)
{
    if (outcome == cudaSuccess)
        return DIPOL_OK;
    cudaGetLastError(); /* so that it is not taken for the next call's */
    return report(outcome == cudaErrorMemoryAllocation ? DIPOL_ERROR_MEMORY : DIPOL_ERROR_DEVICE,
                  doing, cudaGetErrorString(outcome), error);
}

static dipol_status checked(cublasStatus_t outcome, const char *doing, dipol_error *error)
{
    if (outcome == CUBLAS_STATUS_SUCCESS)
        return DIPOL_OK;
    return report(DIPOL_ERROR_DEVICE, doing, cublasGetStatusString(outcome), error);
}

/* ---- Devices and their memory ---- */

/* Asking for the pivots' occupancy also shows whether the plug-in has code for this GPU. */
static cudaError_t ask_for_facts(int index, device_facts *out)
{
    const current_gpu gpu(index);
    cudaDeviceProp properties;
    int per_processor = 0;
    cudaError_t outcome = gpu.outcome;
    if (outcome == cudaSuccess)
        outcome = cudaGetDeviceProperties(&properties, index);
    if (outcome == cudaSuccess)
        outcome = cudaOccupancyMaxActiveBlocksPerMultiprocessor(
            &per_processor, entries[KERNEL_take_pivots], shape_of(KERNEL_take_pivots).threads, 0);
    if (outcome != cudaSuccess)
        return outcome;
    snprintf(out->name, sizeof out->name, "%s", properties.name);
    out->memory = properties.totalGlobalMem;
    out->batch_bytes = MIN(out->memory / BATCHES_IN_MEMORY, MOST_BATCH_BYTES);
    out->blocks = properties.multiProcessorCount * MAX(per_processor, 1);
    return cudaSuccess;
}

static dipol_status describe(int index, int *count, device_facts *out, dipol_error *error)
{
    cudaError_t outcome = cudaGetDeviceCount(count);
    if (outcome != cudaSuccess)
        *count = 0;
    else
        outcome = index < *count ? ask_for_facts(index, out) : cudaErrorInvalidDevice;
    if (outcome == cudaSuccess)
        return DIPOL_OK;
    cudaGetLastError();
    int driver = 0;
    cudaDriverGetVersion(&driver);
    if (error && driver == 0)
        snprintf(error->message, sizeof error->message, "no NVIDIA driver is installed");
    else if (error)
        snprintf(error->message, sizeof error->message,
                 "%s (CUDA sees %d; the driver is for CUDA %d.%d, and dipol was built with %d.%d)",
                 cudaGetErrorString(outcome), *count, driver / 1000, driver % 1000 / 10,
                 CUDART_VERSION / 1000, CUDART_VERSION % 1000 / 10);
    return DIPOL_ERROR_DEVICE;
}

static dipol_status allocate(int index, memory_kind kind, size_t bytes, void **memory,
                             dipol_error *error)
{
    const current_gpu gpu(index);
    TRY(checked(gpu.outcome, "starting", error));
    return kind == PINNED ? checked(cudaMallocHost(memory, bytes), "pinning host memory", error)
                          : checked(cudaMalloc(memory, bytes), "allocating memory", error);
}

static void release_memory(int index, memory_kind kind, void *memory)
{
    const current_gpu gpu(index);
    checked(kind == PINNED ? cudaFreeHost(memory) : cudaFree(memory), "", NULL);
}

static bool holds(int index, const void *memory)
{
    const current_gpu gpu(index);
    cudaPointerAttributes about;
    if (checked(cudaPointerGetAttributes(&about, memory), "", NULL) != DIPOL_OK)
        return false;
    return about.type == cudaMemoryTypeManaged ||
           (about.type == cudaMemoryTypeDevice && about.device == index);
}

/* ---- Queues ---- */

static void close_queue(device_queue *queue)
{
    const current_gpu gpu(queue->index);
    if (queue->blas)
        cublasDestroy(queue->blas);
    if (queue->stream)
        cudaStreamDestroy(queue->stream);
    free(queue);
}

static dipol_status start(device_queue *queue, dipol_error *error)
{
    const current_gpu gpu(queue->index);
    TRY(checked(gpu.outcome, "starting", error));
    TRY(checked(cudaStreamCreateWithFlags(&queue->stream, cudaStreamNonBlocking), "making a stream",
                error));
    TRY(checked(cublasCreate(&queue->blas), "starting cuBLAS", error));
    return checked(cublasSetStream(queue->blas, queue->stream), "starting cuBLAS", error);
}

static dipol_status open_queue(int index, int, device_queue **out, dipol_error *error)
{
    device_queue *queue = (device_queue *)calloc(1, sizeof *queue);
    if (!queue)
        return report(DIPOL_ERROR_MEMORY, "starting", "the host is out of memory", error);
    queue->index = index;
    const dipol_status status = start(queue, error);
    if (status != DIPOL_OK)
        close_queue(queue);
    *out = status == DIPOL_OK ? queue : NULL;
    return status;
}

/* Makes the call on the queue's GPU, unless an earlier one has failed. A failure in a queue is
 * never one that smaller batches would mend. */
#define IN_QUEUE(queue, doing, call)                                                               \
    do {                                                                                           \
        const current_gpu gpu((queue)->index);                                                     \
        if ((queue)->status == DIPOL_OK &&                                                         \
            (checked(gpu.outcome, (doing), &(queue)->cause) != DIPOL_OK ||                         \
             checked((call), (doing), &(queue)->cause) != DIPOL_OK))                               \
            (queue)->status = DIPOL_ERROR_DEVICE;                                                  \
    } while (0)

static void copy(device_queue *queue, copy_way, void *to, const void *from, size_t bytes)
{
    IN_QUEUE(queue, "a copy", cudaMemcpyAsync(to, from, bytes, cudaMemcpyDefault, queue->stream));
}

static void launch(device_queue *queue, int kernel, const void *arguments, int blocks)
{
    void *list[] = {(void *)arguments};
    IN_QUEUE(queue, names[kernel],
             cudaLaunchKernel(entries[kernel], dim3(blocks), dim3(shape_of(kernel).threads), list,
                              0, queue->stream));
}

/* The margin rests on IEEE arithmetic in float64. The pedantic type rules out every emulation,
 * whatever the environment asks for. */
static void multiply(device_queue *queue, const blas_product *p)
{
    static const double wide[] = {1, 0};
    static const float narrow[] = {1, 0};
    const bool is_wide = p->type == DIPOL_FLOAT64;
    const cudaDataType_t type = is_wide ? CUDA_R_64F : CUDA_R_32F;
    const void *one = is_wide ? (const void *)wide : narrow;
    const void *zero = is_wide ? (const void *)(wide + 1) : narrow + 1;
    IN_QUEUE(queue, "a dense product",
             cublasGemmEx(queue->blas, p->transpose_a ? CUBLAS_OP_T : CUBLAS_OP_N,
                          p->transpose_b ? CUBLAS_OP_T : CUBLAS_OP_N, p->m, p->n, p->k, one, p->a,
                          type, p->lda, p->b, type, p->ldb, zero, p->c, type, p->ldc,
                          is_wide ? CUBLAS_COMPUTE_64F_PEDANTIC : CUBLAS_COMPUTE_32F,
                          CUBLAS_GEMM_DEFAULT));
}

static void follow(device_queue *queue, void *stream)
{
    IN_QUEUE(queue, "the caller's stream", cudaStreamSynchronize((cudaStream_t)stream));
}

/* Even after a failure: what was queued before it may still use the caller's arrays. */
static dipol_status wait_for(device_queue *queue, dipol_error *error)
{
    const current_gpu waiting(queue->index);
    const cudaError_t outcome = cudaStreamSynchronize(queue->stream);
    IN_QUEUE(queue, "a kernel or a copy", outcome);
    if (queue->status != DIPOL_OK && error)
        *error = queue->cause;
    return queue->status;
}

extern "C" DIPOL_API const device_backend dipol_cuda_backend = {
    BACKEND_VERSION, DIPOL_VERSION, describe, allocate, release_memory, holds,   open_queue,
    close_queue,     copy,          launch,   multiply, follow,         wait_for};
