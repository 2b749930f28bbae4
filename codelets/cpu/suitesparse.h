/* SuiteSparse's headers have a folder of their own in some installations, and not in others. */
#ifndef KLMG_SUITESPARSE_H
#define KLMG_SUITESPARSE_H

#if __has_include(<amd.h>)
#include <amd.h>
#include <ldl.h>
#else
#include <suitesparse/amd.h>
#include <suitesparse/ldl.h>
#endif

#endif
