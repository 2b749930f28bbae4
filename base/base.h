/* What nearly every file needs. */
#ifndef KLMG_BASE_H
#define KLMG_BASE_H

#include "base/arrays.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/pool.h"
#include "base/status.h"

#include <stdbool.h>

#endif
