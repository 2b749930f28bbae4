/* Rows of numbers, as spreadsheets and instruments save them: after any titles, parted by commas,
 * semicolons, tabs or spaces, perhaps quoted, and with decimal points or commas. */
#ifndef KLMG_SPREADSHEET_H
#define KLMG_SPREADSHEET_H

#include "base/files.h"

enum { MOST_COLUMNS = 4 };

typedef struct {
    double number[MOST_COLUMNS];
    int line;
} number_row;

typedef struct {
    int columns, count;
    number_row *row;
    int doubtful_line; /* one that was taken for a title, but may be a damaged row; or 0 */
} number_sheet;

/* Changes the bytes. A failure's message names the line. */
status read_sheet(file_bytes bytes, pool *memory, number_sheet *sheet);

#endif
