/* What a buffer is to a task on a block of elements. Compiles as C and as OpenCL C. */
#ifndef KLMG_ROLES_H
#define KLMG_ROLES_H

/* The last four are for devices alone. */
typedef enum {
    ROLE_U,
    ROLE_B,
    ROLE_OUT,
    ROLE_KAPPA,
    ROLE_REACTION,
    ROLE_COARSE_U,
    ROLE_COARSE_B,
    ROLE_SHARED,
    ROLE_SKIN,
    ROLE_SUMS,
    ROLE_GEOMETRY,
    ROLE_FACETS,
    ROLE_OPERATORS,
    ROLE_SLOTS,
    ROLE_TABLES,
    ROLE_SCRATCH,
    ROLE_COUNT
} buffer_role;

#endif
