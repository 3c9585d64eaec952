/* 32 KiB of flash and 4 KiB of RAM. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 32K
  STACK : ORIGIN = 0x20000000, LENGTH = 2K
  RAM   : ORIGIN = 0x20000800, LENGTH = 2K
}

/* Below the statics, so that an overflow faults and cannot run into them. */
_stack_end = ORIGIN(STACK);
_stack_start = ORIGIN(STACK) + LENGTH(STACK);
