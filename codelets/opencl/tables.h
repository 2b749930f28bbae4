/* What a device needs beside a task's vectors, laid out as device.h says. */
#ifndef KLMG_TABLES_H
#define KLMG_TABLES_H

#include "base/files.h"
#include "codelets/cpu/element.h"
#include "codelets/opencl/device.h"

status tabulate_level(const lattice *shape, const stencil_basis *basis, pool *memory,
                      file_bytes *table);

/* One element's part of a table for traces. */
void tabulate_trace_slots(const int slot[PART_COUNT], const element_fields *fields,
                          int table[TRACE_SLOTS]);

/* Also counts the plan's lines. */
status tabulate_lines(gather_plan *plan, pool *memory, file_bytes *table);

#endif
