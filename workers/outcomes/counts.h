/* The metrics of procedures. */
#pragma once

#include "workers/step.h"

/* For an attempt whose step has been committed. */
void counts_add(struct ending ending);
