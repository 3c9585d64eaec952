# The target `fnbus::fnbus`, for `add_subdirectory` and `FetchContent`. docs/c.md has the variables.
cmake_minimum_required(VERSION 3.20)
project(fnbus LANGUAGES C)

find_program(FNBUS_CARGO cargo HINTS ENV PATH PATHS "$ENV{HOME}/.cargo/bin" NO_CMAKE_FIND_ROOT_PATH REQUIRED)
if(CMAKE_CROSSCOMPILING AND NOT FNBUS_RUST_TARGET)
  include(crates/c/cmake/target.cmake)
endif()

set(target_dir "${PROJECT_BINARY_DIR}/cargo")
if(DEFINED ENV{CARGO_TARGET_DIR})
  get_filename_component(target_dir "$ENV{CARGO_TARGET_DIR}" ABSOLUTE)
endif()
set(options --locked --package fnbus-c --profile c --target-dir "${target_dir}")
if(FNBUS_RUST_TARGET)
  list(APPEND options --target "${FNBUS_RUST_TARGET}")
endif()
if(FNBUS_PARTS)
  string(REPLACE ";" "," parts "${FNBUS_PARTS}")
  list(APPEND options --no-default-features --features "${parts}")
endif()

# The header gets the exact size, so the library need not keep to the default.
set(environment FNBUS_ADAPTER_SIZE=2147483647)
foreach(name SLOTS IMAGE_BYTES PARAMETER_BYTES SERVICE_MESSAGES PDOS ANALOG_CHANNELS EVENTS
    VALUES VALUE_BYTES SETTINGS_BYTES FLASH_WRITE_BYTES MODBUS_CLIENTS EIP_SESSIONS EIP_IO_CONNECTIONS
    EIP_EXPLICIT_CONNECTIONS EIP_MESSAGE_BYTES)
  if(DEFINED FNBUS_${name})
    list(APPEND environment "FNBUS_${name}=${FNBUS_${name}}")
  endif()
endforeach()
if(DEFINED FNBUS_OPT_LEVEL)
  list(APPEND environment "CARGO_PROFILE_C_OPT_LEVEL=${FNBUS_OPT_LEVEL}")
endif()

set(library "${PROJECT_BINARY_DIR}/libfnbus.a")
set(size_header "${PROJECT_BINARY_DIR}/include/fnbus_size.h")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/include")
add_custom_target(fnbus_cargo
  COMMAND "${CMAKE_COMMAND}" -E env ${environment} "${FNBUS_CARGO}" build ${options}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${target_dir}/${FNBUS_RUST_TARGET}/c/libfnbus.a" "${library}"
  COMMAND "${CMAKE_COMMAND}" "-DLIBRARY=${library}" "-DHEADER=${size_header}" -P crates/c/cmake/size.cmake
  BYPRODUCTS "${library}" "${size_header}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

add_library(fnbus INTERFACE)
add_library(fnbus::fnbus ALIAS fnbus)
add_dependencies(fnbus fnbus_cargo)
target_include_directories(fnbus INTERFACE crates/c/include "${PROJECT_BINARY_DIR}/include")
target_compile_definitions(fnbus INTERFACE FNBUS_HAS_SIZE_H)
target_link_libraries(fnbus INTERFACE "${library}")
# The library is one object, so only this leaves out the functions that you do not call.
target_link_options(fnbus INTERFACE "LINKER:$<IF:$<PLATFORM_ID:Darwin>,-dead_strip,--gc-sections>")
if(FNBUS_RUST_TARGET MATCHES "-none-")
  # Rust's objects say so and bare-metal C's say nothing, at which GNU ld would warn.
  target_link_options(fnbus INTERFACE "LINKER:-z,noexecstack")
endif()
