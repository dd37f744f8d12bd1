/* Leaves nng one thread for its callbacks. Call it once nng has been at work for a moment. */
#pragma once

void keep_nng_to_one_thread(void);
