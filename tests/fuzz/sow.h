#pragma once

/* Gives every target its seeds (recorder.h), the same on every run. */
void sow(void);
