cmake_minimum_required(VERSION 3.20)
project(host LANGUAGES C)

set(FNBUS_PARTS station-all modbus-tcp modbus-all eip eip-class-3 eip-vendor-objects eip-list-services)
add_subdirectory(../.. fnbus)

add_executable(host main.c flash.c network.c)
target_link_libraries(host PRIVATE fnbus::fnbus)
