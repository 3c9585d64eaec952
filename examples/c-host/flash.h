// A file in the place of NOR flash.
#include "fnbus.h"

// Opens or makes the file, and fills `flash` in.
bool flash_open(fnbus_flash *flash, const char *path);
