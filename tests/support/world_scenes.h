/* How a directed test in the world begins and ends. Each fails the test with the call flow. */
#pragma once

#include "support/world.h"

#define FIRST_IMSI UINT64_C(1001010000000001)

/* Each opens a new world, with one UE. */
struct radio_ue *detached_ue(void);
struct radio_ue *attached_ue(void);

void rest(void);
void go_idle(struct radio_ue *ue);

/* At rest, nobody is to blame, all agree on the UE, and it carries packets. */
void assert_served(struct radio_ue *ue);
/* And nothing has leaked. */
void assert_well(struct radio_ue *ue);
