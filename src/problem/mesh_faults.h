/* Puts into words what is wrong with an input mesh, where, and how to mend it in Gmsh. */
#ifndef KLMG_MESH_FAULTS_H
#define KLMG_MESH_FAULTS_H

#include "mesh/mesh.h"
#include "src/options/monitor.h"

/* Fails if the group is empty or partly off the mesh. */
status check_group(const macro_mesh *mesh, const mesh_group *group);
void warn_of_mesh_faults(const macro_mesh *mesh, run_monitor *monitor);

#endif
