#include <stdio.h>

#include "rig.h"

int main(void) {
    test_misuse();
    test_station();
    test_buses();
    printf("%d checks of the border hold\n", checks);
    return 0;
}
