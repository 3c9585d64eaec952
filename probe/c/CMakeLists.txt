# What `cargo xtask size` measures, and `cargo xtask c` proves free of panics. Neither is ever run.
cmake_minimum_required(VERSION 3.20)
project(probe LANGUAGES C)

add_subdirectory(../.. fnbus)
add_executable(block block.c)
target_link_libraries(block PRIVATE fnbus::fnbus)
# Without the C library, nothing defines the `abort` that a panic would call.
target_link_options(block PRIVATE -nostdlib)
