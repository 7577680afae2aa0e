/* check PICTURE: exercises the interface on any picture file.
 * check -d ARCHIVE: restores an archive to standard output. */
#include <imgz.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static imgz_context *context;

#define REQUIRE(condition) \
    if (!(condition)) { \
        fprintf(stderr, "line %d: %s: %s\n", __LINE__, #condition, imgz_message(context)); \
        exit(1); \
    }
#define OK(call) REQUIRE((call) == IMGZ_OK)

static int read_at(void *file, uint64_t offset, void *out, size_t size) {
    return fseek(file, (long)offset, SEEK_SET) || fread(out, 1, size, file) != size;
}

static int write_to(void *file, const void *bytes, size_t size) {
    return fwrite(bytes, 1, size, file) != size;
}

static int refuse(void *user, const void *bytes, size_t size) {
    (void)user, (void)bytes, (void)size;
    return 1;
}

static imgz_source source_of(const char *path) {
    FILE *file = fopen(path, "rb");
    REQUIRE(file && !fseek(file, 0, SEEK_END));
    return (imgz_source){(uint64_t)ftell(file), read_at, file};
}

/* Gives the picture's archive. */
static char *check_files(imgz_source source, size_t *archive_size) {
    size_t size = source.size, written;
    char *file = malloc(size), *again = malloc(size);
    REQUIRE(!read_at(source.user, 0, file, size));
    REQUIRE(imgz_compress(context, file, size, again, 10, archive_size) == IMGZ_SHORT_BUFFER);
    char *archive = malloc(*archive_size);
    OK(imgz_compress(context, file, size, archive, *archive_size, &written));
    REQUIRE(written == *archive_size && written < size);
    REQUIRE(imgz_restore(context, archive, *archive_size, NULL, 0, &written) == IMGZ_SHORT_BUFFER && written == size);
    OK(imgz_restore(context, archive, *archive_size, again, size, &written));
    REQUIRE(!memcmp(file, again, size));
    REQUIRE(imgz_restore(context, archive, *archive_size - 1, again, size, &written) == IMGZ_TRUNCATED);
    REQUIRE(imgz_restore(context, file, size, again, size, &written) == IMGZ_NOT_IMGZ);
    REQUIRE(imgz_compress_stream(context, &source, &(imgz_sink){refuse, NULL}) == IMGZ_IO);
    free(file), free(again);
    return archive;
}

static void check_rasters(const char *archive, size_t archive_size) {
    imgz_shape shape, selected;
    OK(imgz_describe(context, archive, archive_size, &shape));
    REQUIRE(shape.type == IMGZ_U8 && shape.frames == 1);
    size_t pixel = shape.channels, row = shape.width * pixel, size = row * shape.height, written;
    size_t bound = imgz_encode_bound(&shape);
    unsigned char *samples = malloc(size), *flipped = malloc(size), *coded = malloc(bound), patch[4 * 6];
    OK(imgz_decode(context, archive, archive_size, NULL, samples, size));
    REQUIRE(imgz_decode(context, archive, archive_size, NULL, samples, size - 1) == IMGZ_SHORT_BUFFER);
    REQUIRE(imgz_decode(context, archive, archive_size, NULL, NULL, size) == IMGZ_INVALID);

    imgz_strides upwards = {1, (ptrdiff_t)pixel, -(ptrdiff_t)row, (ptrdiff_t)size};
    OK(imgz_encode(context, &shape, &upwards, samples, size, coded, bound, &written));
    OK(imgz_decode(context, coded, written, NULL, flipped, size));
    REQUIRE(!memcmp(flipped, samples + size - row, row));
    OK(imgz_decode(context, coded, written, &upwards, flipped, size));
    REQUIRE(!memcmp(flipped, samples, size));
    coded[written / 2] ^= 1;
    REQUIRE(imgz_decode(context, coded, written, NULL, flipped, size) == IMGZ_CORRUPT);
    REQUIRE(strstr(imgz_message(context), "damaged"));
    REQUIRE(imgz_encode(context, &shape, NULL, samples, size - 1, coded, bound, &written) == IMGZ_INVALID);
    REQUIRE(imgz_encode(context, NULL, NULL, samples, size, coded, bound, &written) == IMGZ_INVALID);
    REQUIRE(imgz_encode(context, &shape, NULL, samples, size, coded, bound, NULL) == IMGZ_INVALID);
    REQUIRE(imgz_encode(NULL, &shape, NULL, samples, size, coded, bound, &written) == IMGZ_INVALID);

    OK(imgz_set(context, IMGZ_MAX_ERROR, 2));
    OK(imgz_encode_array(context, "|u1", (size_t[]){shape.height, shape.width, pixel}, 3, samples, size, coded, bound, &written));
    OK(imgz_decode(context, coded, written, NULL, flipped, size));
    for (size_t at = 0; at < size; at++) REQUIRE(abs(flipped[at] - samples[at]) <= 2);
    REQUIRE(imgz_set(context, IMGZ_LEVEL, 2.5) == IMGZ_INVALID);

    const char *json;
    imgz_region region = {.x = 5, .y = 7, .width = 6, .height = 1, .frames = 1};
    imgz_window window;
    REQUIRE(imgz_read_region(context, &region, NULL, patch, sizeof patch) == IMGZ_INVALID);
    OK(imgz_open_memory(context, archive, archive_size));
    OK(imgz_list(context, &json));
    REQUIRE(strstr(json, "\"identical\""));
    OK(imgz_select(context, -1, 0, 0, &selected, NULL));
    OK(imgz_read_region(context, &region, NULL, patch, sizeof patch));
    REQUIRE(selected.width == shape.width && !memcmp(patch, samples + 7 * row + 5 * pixel, 6 * pixel));
    OK(imgz_find_window(context, 0, &window));
    OK(imgz_read_view(context, &region, &window, patch, sizeof patch));
    REQUIRE(isnan(window.black) && patch[4] == samples[7 * row + 6 * pixel] && patch[7] == 255);
    region.x = shape.width;
    REQUIRE(imgz_read_region(context, &region, NULL, patch, sizeof patch) == IMGZ_INVALID);
    free(samples), free(flipped), free(coded);
}

int main(int count, char **words) {
    context = imgz_create();
    imgz_source source = source_of(words[count - 1]);
    if (count == 3) {
        OK(imgz_restore_stream(context, &source, &(imgz_sink){write_to, stdout}));
    } else {
        size_t size;
        char *archive = check_files(source, &size);
        check_rasters(archive, size);
        free(archive);
    }
    fclose(source.user);
    imgz_free(context);
    return 0;
}
