# Writes HEADER with the size of the adapter in LIBRARY, which holds that as a line of C.
file(STRINGS "${LIBRARY}" line REGEX "#define FNBUS_ADAPTER_SIZE +[0-9]+" LIMIT_COUNT 1)
if(NOT line MATCHES "FNBUS_ADAPTER_SIZE +([0-9]+)")
  message(FATAL_ERROR "${LIBRARY} does not give the adapter's size")
endif()
file(CONFIGURE OUTPUT "${HEADER}" CONTENT "#define FNBUS_ADAPTER_SIZE ${CMAKE_MATCH_1}\n")
