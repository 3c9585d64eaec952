cmake_minimum_required(VERSION 3.20)
project(host LANGUAGES C)

set(FNBUS_PARTS station-all modbus-tcp modbus-all eip eip-class-3 eip-vendor-objects eip-list-services)
set(FNBUS_MODBUS_CLIENTS 4)
set(FNBUS_EIP_SESSIONS 4)
add_subdirectory(../.. fnbus)

add_executable(host main.c flash.c network.c)
target_link_libraries(host PRIVATE fnbus::fnbus)
