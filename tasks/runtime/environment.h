/* StarPU and hwloc read some settings from the environment alone. They are put back afterwards. */
#ifndef KLMG_ENVIRONMENT_H
#define KLMG_ENVIRONMENT_H

#include "base/base.h"

typedef struct {
    int count;
    struct {
        const char *name;
        char *old;
    } saved[20];
} environment_changes;

/* Leaves a variable that the user has set, unless `over_user`. */
void set_variable(environment_changes *changes, const char *name, const char *value,
                  bool over_user);
void restore_environment(environment_changes *changes);

/* Keeps hwloc from loading and probing what klmg has no use for, which takes longer than a small
 * solve. */
void spare_hwloc(environment_changes *changes);

/* Points StarPU at a writable folder for its calibration. Close `lock` once it has started. */
status open_model_folder(environment_changes *changes, const char *variant, int *lock);

#endif
