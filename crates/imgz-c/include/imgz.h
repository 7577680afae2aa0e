/* imgz: compression for images, arrays and image files. MIT or Apache-2.0.
 *
 * A call works through a context that the caller owns, and one thread at a time may use it. Every
 * buffer belongs to the caller, comes with its size in bytes, and must not overlap another. A null
 * or short buffer is an error. Samples are little-endian. */
#ifndef IMGZ_H
#define IMGZ_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    IMGZ_OK = 0,
    IMGZ_INVALID = 1,      /* The call's arguments are wrong. */
    IMGZ_SHORT_BUFFER = 2, /* The output does not fit. */
    IMGZ_NOT_IMGZ = 3,     /* The data is no imgz archive. */
    IMGZ_TRUNCATED = 4,
    IMGZ_CORRUPT = 5,
    IMGZ_UNSUPPORTED = 6, /* It needs a newer imgz, or its file cannot be read as a picture. */
    IMGZ_LIMIT = 7,       /* It needs more memory than is allowed or granted. */
    IMGZ_IO = 8,          /* A callback failed. */
    IMGZ_INTERNAL = 9     /* A fault in imgz. */
} imgz_status;

/* ---- Contexts ---- */

typedef struct imgz_context imgz_context;

imgz_context *imgz_create(void);
/* Null is allowed. */
void imgz_free(imgz_context *context);
const char *imgz_version(void);
/* Why the context's last call failed, in UTF-8. It lasts until the next call. */
const char *imgz_message(const imgz_context *context);

typedef enum {
    IMGZ_LEVEL = 1,           /* From 1 to 9. The default is 3. */
    IMGZ_THREADS = 2,         /* 0 is all cores. The default is 1. */
    IMGZ_MAX_ERROR = 3,       /* How far a sample may move. The default, 0, is lossless. */
    IMGZ_KEEP_BITS = 4,       /* Or the bits of mantissa that floats keep. */
    IMGZ_EXACT = 5,           /* Adds a value that stays as it is under either bound. */
    IMGZ_STABLE_REWRITES = 6, /* 1 keeps the error from growing when samples are encoded again. */
    IMGZ_MAX_MEMORY = 7       /* The bytes that decoding may hold. The default is 2 GiB. */
} imgz_parameter;

/* A setting lasts until it is changed. */
imgz_status imgz_set(imgz_context *context, imgz_parameter parameter, double value);

/* ---- Rasters ---- */

typedef enum {
    IMGZ_U8, IMGZ_I8, IMGZ_U16, IMGZ_I16, IMGZ_U32, IMGZ_I32, IMGZ_U64, IMGZ_I64,
    IMGZ_F16, IMGZ_F32, IMGZ_F64
} imgz_type;

typedef struct {
    size_t width, height, channels, frames;
    imgz_type type;
} imgz_shape;

/* Bytes from one to the next. Null strides mean packed: channels within pixels within rows within
 * frames. A buffer starts at the lowest address, which is the first sample unless one is negative. */
typedef struct {
    ptrdiff_t channel, pixel, row, frame;
} imgz_strides;

/* The most that imgz_encode or imgz_encode_array writes for this shape, or 0 if it is no shape. */
size_t imgz_encode_bound(const imgz_shape *shape);

/* Here and below, *written gets the size of the result, also if that is too large for the buffer. */
imgz_status imgz_encode(imgz_context *context, const imgz_shape *shape, const imgz_strides *strides,
                        const void *samples, size_t samples_size,
                        void *out, size_t out_size, size_t *written);

/* Encodes a packed array of any rank, which Python and JavaScript read back in that shape.
 * The dtype is numpy's name, such as "<f4". */
imgz_status imgz_encode_array(imgz_context *context, const char *dtype, const size_t *lens, size_t rank,
                              const void *values, size_t values_size,
                              void *out, size_t out_size, size_t *written);

/* The shape of an encoded raster, or of the picture in a compressed file. */
imgz_status imgz_describe(imgz_context *context, const void *data, size_t size, imgz_shape *shape);

/* Fills a raster of that shape. After an error it holds anything. */
imgz_status imgz_decode(imgz_context *context, const void *data, size_t size,
                        const imgz_strides *strides, void *out, size_t out_size);

/* ---- Whole files ---- */

imgz_status imgz_compress(imgz_context *context, const void *file, size_t size,
                          void *out, size_t out_size, size_t *written);

/* With an out_size of 0 this only finds the file's size, without decoding it. */
imgz_status imgz_restore(imgz_context *context, const void *data, size_t size,
                         void *out, size_t out_size, size_t *written);

/* Callbacks give 0 if they read or wrote all of the bytes. They run on the calling thread, and must
 * return, without using the context. */
typedef struct {
    uint64_t size;
    int (*read)(void *user, uint64_t offset, void *out, size_t size);
    void *user;
} imgz_source;

typedef struct {
    int (*write)(void *user, const void *bytes, size_t size);
    void *user;
} imgz_sink;

/* The same for files of any size. After an error, throw the output away. */
imgz_status imgz_compress_stream(imgz_context *context, const imgz_source *file, const imgz_sink *out);
imgz_status imgz_restore_stream(imgz_context *context, const imgz_source *data, const imgz_sink *out);

/* ---- Parts of an archive ---- */

/* Makes this the context's archive. The source or the bytes must last until it has another. */
imgz_status imgz_open(imgz_context *context, const imgz_source *data);
imgz_status imgz_open_memory(imgz_context *context, const void *data, size_t size);

/* *json gets the archive's "report" and "members". It lasts until the context's next call. */
imgz_status imgz_list(imgz_context *context, const char **json);

/* Chooses the picture that the calls below read. The member is an index among those listed, or -1
 * for the archive's own file. Series and overviews count from 0, where 0 is the picture itself.
 * *shape gets its raster, and *json its description. Either may be null. */
imgz_status imgz_select(imgz_context *context, ptrdiff_t member, size_t series, size_t overview,
                        imgz_shape *shape, const char **json);

typedef struct {
    size_t x, y, frame, width, height, frames;
} imgz_region;

/* Decodes only the tiles that the region touches. */
imgz_status imgz_read_region(imgz_context *context, const imgz_region *region,
                             const imgz_strides *strides, void *out, size_t out_size);

/* The same for a range on each axis that the description names, packed with the last axis fastest. */
imgz_status imgz_read_axes(imgz_context *context, const size_t *starts, const size_t *ends, size_t rank,
                           void *out, size_t out_size);

/* The values that a viewer shows as black and white. Both are NaN if the picture shows as it is. */
typedef struct {
    double black, white;
} imgz_window;

imgz_status imgz_find_window(imgz_context *context, size_t frame, imgz_window *window);

/* A region as a viewer shows it: packed red, green, blue and alpha, a byte each. */
imgz_status imgz_read_view(imgz_context *context, const imgz_region *region, const imgz_window *window,
                           void *out, size_t out_size);

#ifdef __cplusplus
}
#endif

#endif
