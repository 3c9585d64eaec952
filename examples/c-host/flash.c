#include "flash.h"

#include <stdio.h>
#include <string.h>

enum { SECTOR = 8192, SIZE = 2 * SECTOR };

static bool read_at(void *file, uint32_t offset, uint8_t *buffer, size_t size) {
    return fseek(file, (long)offset, SEEK_SET) == 0 && fread(buffer, 1, size, file) == size;
}

static bool write_at(void *file, uint32_t offset, const uint8_t *bytes, size_t size) {
    return fseek(file, (long)offset, SEEK_SET) == 0 && fwrite(bytes, 1, size, file) == size &&
           fflush(file) == 0;
}

static bool erase(void *file, uint32_t offset) {
    static uint8_t ones[SECTOR];
    return write_at(file, offset, memset(ones, 0xFF, SECTOR), SECTOR);
}

bool flash_open(fnbus_flash *flash, const char *path) {
    FILE *file = fopen(path, "r+b");
    if (!file && !((file = fopen(path, "w+bx")) && erase(file, 0) && erase(file, SECTOR))) {
        return false;
    }
    *flash = (fnbus_flash){.context = file, .size = SIZE, .sector_size = SECTOR, .write_size = 4,
                           .may_erase_any_time = true,
                           .read = read_at, .write = write_at, .erase = erase};
    return true;
}
