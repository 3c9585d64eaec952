# Sets FNBUS_RUST_TARGET to the Cortex-M that the C compiler builds for, by its predefined macros.
separate_arguments(flags NATIVE_COMMAND "${CMAKE_C_FLAGS}")
get_directory_property(options COMPILE_OPTIONS)
if(options MATCHES "[$]<[^>]*>:[^>]*-m(cpu|arch|float)")
  message(FATAL_ERROR "fnbus cannot read a processor's flags in a generator expression. Set FNBUS_RUST_TARGET.")
endif()
string(REGEX REPLACE "SHELL:| " ";" options "${options}")
list(FILTER options INCLUDE REGEX "^-m[^>]*$")
file(TOUCH "${PROJECT_BINARY_DIR}/empty.c")
execute_process(COMMAND "${CMAKE_C_COMPILER}" ${flags} ${options} -dM -E "${PROJECT_BINARY_DIR}/empty.c"
  OUTPUT_VARIABLE macros ERROR_QUIET)

if(NOT macros MATCHES "__ARM_ARCH_(6M|7M|7EM|8M_BASE|8M_MAIN)__")
  message(FATAL_ERROR "fnbus cannot tell the processor from CMAKE_C_FLAGS. Put -mcpu and -mfloat-abi "
    "there, or set FNBUS_RUST_TARGET to one such as thumbv7em-none-eabihf.")
endif()
string(TOLOWER "thumbv${CMAKE_MATCH_1}-none-eabi" FNBUS_RUST_TARGET)
string(REPLACE "_" "." FNBUS_RUST_TARGET "${FNBUS_RUST_TARGET}")
if(macros MATCHES "__ARM_PCS_VFP")
  string(APPEND FNBUS_RUST_TARGET "hf")
endif()
