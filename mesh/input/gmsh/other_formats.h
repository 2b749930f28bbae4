/* Tells what a file is that is not one of Gmsh's meshes. */
#ifndef KLMG_OTHER_FORMATS_H
#define KLMG_OTHER_FORMATS_H

#include "base/files.h"

/* Always fails: with the name of the format, if it is known, and the command that converts it. */
status refuse_other_format(file_bytes bytes);

#endif
