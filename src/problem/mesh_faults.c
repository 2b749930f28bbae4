#include "src/problem/mesh_faults.h"

#include "mesh/locate.h"

#include <stdio.h>

static const char *const ENTITIES[] = {"Point", "Curve", "Surface", "Volume"};

static status refuse_strays(const macro_mesh *mesh, const mesh_group *group)
{
    const point at = group->stray.at;
    const char *domain = ENTITIES[mesh->dim];
    int holder;
    char remedy[200];
    TRY(locate_points(mesh, 1, &at, &holder));
    if (holder >= 0)
        snprintf(remedy, sizeof remedy,
                 "they are no part of the mesh around them, so embed them (%s{...} In %s{...}, or "
                 "BooleanFragments)",
                 ENTITIES[group->dim], domain);
    else
        snprintf(
            remedy, sizeof remedy,
            "they lie outside it, or on a %s that was not saved because it is in no Physical %s",
            mesh->dim == 2 ? "surface" : "volume", domain);
    return FAIL(BAD_INPUT,
                "%d of the %d elements of the group '%s' do not lie on the mesh, as at %s; %s",
                group->stray.count, group->listed, group->name, format_place(at).text, remedy);
}

status check_group(const macro_mesh *mesh, const mesh_group *group)
{
    if (group->stray.count)
        return refuse_strays(mesh, group);
    if (group->listed == 0)
        return FAIL(BAD_INPUT,
                    "the group '%s' is empty: it has no elements in the file. Gmsh's format 2.2 "
                    "drops the tags with -save_all (Mesh.SaveAll), so save without that or as 4.1; "
                    "else check that its Physical %s lists something that is meshed",
                    group->name, ENTITIES[group->dim]);
    if (group->unmeshed)
        return FAIL(BAD_INPUT,
                    "%d of the %s in the group '%s' %s no elements; look for errors in Gmsh's log",
                    group->unmeshed, group->dim == 2 ? "surfaces" : "volumes", group->name,
                    group->unmeshed > 1 ? "have" : "has");
    return OK;
}

static const char *plural(int count)
{
    return count > 1 ? "s" : "";
}

static void warn_of_groups(const macro_mesh *mesh, run_monitor *monitor)
{
    enum { MOST_NAMED = 10 };
    int faulty = 0;
    for (const mesh_group *group = mesh->group; group < mesh->group + mesh->group_count; group++)
        if (faulty >= MOST_NAMED)
            faulty += group->stray.count || !group->listed || group->unmeshed;
        else if (check_group(mesh, group) != OK && ++faulty)
            monitor_message(monitor, KLMG_WARNING, "%s", failure_message());
    if (faulty > MOST_NAMED)
        monitor_message(monitor, KLMG_WARNING, "%d more groups are empty or partly off the mesh",
                        faulty - MOST_NAMED);
}

void warn_of_mesh_faults(const macro_mesh *mesh, run_monitor *monitor)
{
    const mesh_faults *faults = &mesh->faults;
    const char *facets = mesh->dim == 2 ? "edges" : "faces";
    point at = faults->touching.at;
    if (faults->touching.count)
        monitor_message(monitor, KLMG_WARNING,
                        "parts of the mesh touch without sharing nodes, as at %s (%d "
                        "pair%s of %s), so nothing flows between them there. Unless a crack is "
                        "meant, join them in Gmsh with Coherence or BooleanFragments",
                        format_place(at).text, faults->touching.count,
                        plural(faults->touching.count), facets);
    at = faults->hanging.at;
    if (faults->hanging.count)
        monitor_message(monitor, KLMG_WARNING,
                        "the mesh has a hanging node at %s: elements touch without "
                        "sharing whole %s (%d pair%s), and these count as boundary. Mesh the parts "
                        "together in Gmsh, after Coherence or BooleanFragments",
                        format_place(at).text, facets, faults->hanging.count,
                        plural(faults->hanging.count));
    at = faults->flat.at;
    if (faults->flat.count)
        monitor_message(
            monitor, KLMG_WARNING,
            "the mesh has %d flat element%s, with an angle near 180 degrees; the flattest is "
            "element %lld near %s, with %.5g. Flat elements lock: they can be far too "
            "stiff while the levels look alike. In Gmsh, mesh a thin part in layers (Extrude with "
            "Layers), or lower the mesh size there",
            faults->flat.count, plural(faults->flat.count), (long long)faults->flattest_tag,
            format_place(at).text, faults->widest_angle);
    warn_of_groups(mesh, monitor);
}
