/* The board has 4 MiB of each. These are a small microcontroller's, so that growth fails the link. */
MEMORY
{
  FLASH (rx) : ORIGIN = 0x00000000, LENGTH = 64K
  STACK (rw) : ORIGIN = 0x20000000, LENGTH = 4K
  RAM   (rw) : ORIGIN = 0x20001000, LENGTH = 4K
}

ENTRY(reset)

SECTIONS
{
  /* The stack lies below the statics, so that an overflow cannot run into them. */
  .text : { LONG(ORIGIN(STACK) + LENGTH(STACK)) KEEP(*(.vectors)) *(.text* .rodata*) . = ALIGN(4); } > FLASH
  .data : { data_start = .; *(.data*) data_end = .; } > RAM AT > FLASH
  data_in_flash = LOADADDR(.data);
  .bss (NOLOAD) : { bss_start = .; *(.bss* COMMON) bss_end = .; } > RAM
  /DISCARD/ : { *(.ARM.exidx*) }
}
