# Writes HEADER with the sizes that LIBRARY is built for, which that holds as lines of C.
file(STRINGS "${LIBRARY}" found REGEX "#define FNBUS_[A-Z_]+ +[0-9]+")
string(REGEX MATCHALL "#define FNBUS_[A-Z_]+ +[0-9]+" lines "${found}")
if(NOT lines MATCHES FNBUS_ADAPTER_SIZE)
  message(FATAL_ERROR "${LIBRARY} does not give the adapter's size")
endif()
list(JOIN lines "\n" text)
file(CONFIGURE OUTPUT "${HEADER}" CONTENT "${text}\n")
