/* STM32F446RE. Sector 0 has the vectors. Sectors 1 and 2 have the settings, because at 16 KiB they
   are the quickest to erase; src/main.rs has the same addresses. The code follows them. */
MEMORY
{
  FLASH : ORIGIN = 0x08000000, LENGTH = 512K
  RAM : ORIGIN = 0x20000000, LENGTH = 128K
}

_stext = ORIGIN(FLASH) + 48K;
