// The sockets of Modbus TCP and EtherNet/IP.
#include "fnbus.h"

// Listens on the address in `eip`, and gives both their callbacks.
bool network_open(fnbus_modbus_tcp_config *modbus, fnbus_eip_config *eip);

// Hands the adapter what has come.
void network_receive(fnbus_adapter *adapter, uint64_t now_us);

// Sleeps for up to that long, until a socket has something or has room.
void network_wait(uint64_t micros);
