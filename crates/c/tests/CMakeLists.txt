# The tests of the border, with every part. `cargo xtask c` runs them under the sanitizers.
cmake_minimum_required(VERSION 3.20)
project(tests LANGUAGES C)

add_subdirectory(../../.. fnbus)
add_executable(tests main.c rig.c misuse.c station.c buses.c)
target_link_libraries(tests PRIVATE fnbus::fnbus)
