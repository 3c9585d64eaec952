// A CAN controller made of a UART, since the board has none. The client sees an slcan adapter.
#include "fnbus.h"

extern const fnbus_can slcan;

// Says whether the client has just opened the channel. Call it only until then: it drops frames.
bool slcan_is_opened(void);
