/* How the option table describes a value, and the functions that read each kind. */
#ifndef KLMG_TABLE_H
#define KLMG_TABLE_H

#include "src/options/options.h"

typedef struct option_row option_row;

/* Reads given->text into `value`, which is the row's member of the options, or into `given`. A
 * failure leaves `value` as it was. */
typedef status value_reader(const option_row *row, setting *given, pool *memory, void *value);

struct option_row {
    klmg_option about;
    option_role role;
    value_reader *read;
    size_t offset; /* 0: the option repeats, and its settings are its value */
    int least, most;
};

const option_row *option_row_of(option_id id);

value_reader read_choice, read_flag, read_whole, read_grain, read_positive, read_share, read_size,
    read_sweeps, read_mark, read_indicator, read_path, read_policy, read_constant, read_formula,
    read_grouped, read_named, read_pair, read_point, read_line, read_goal, read_table_name,
    read_group;

#endif
