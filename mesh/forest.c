#include "mesh/forest.h"

#include "base/key_map.h"

#include <string.h>

typedef struct {
    int vertex[4];
    unsigned char support[4];      /* the part of the root that each vertex lies inside */
    unsigned char corner[4];       /* each vertex as a part of the parent */
    int root, parent, first_child; /* -1 for no parent; 0 for no children */
    int depth;
} tree_node;

/* A forest with its geometry, as if all elements were straight. Nodes below the input's element
 * count are the roots. */
typedef struct {
    pool memory;
    const macro_mesh *input;
    key_map midpoints;
    int dim, vertex_count, node_count, leaf_count;
    point *vertex;
    bool *ends_split_edge; /* by vertex; spares most searches for a midpoint */
    tree_node *node;
    int *leaf; /* in preorder */
    bool has_merged;
} refinement_tree;

/* The share of the room for new elements that forest_grant may leave. */
static const double CLOSE_ENOUGH = 0.05;

/* A child lists each of its corners as a part of the parent: a vertex, or an edge's midpoint. */
typedef unsigned char child_corners[4];

static const child_corners RED_TRIANGLES[4] = {{1, 3, 5}, {3, 2, 6}, {5, 6, 4}, {3, 5, 6}};
/* Bey's order, in which the children of a Kuhn tetrahedron are Kuhn tetrahedra again. */
static const child_corners RED_TETRAHEDRA[8] = {{1, 3, 5, 9},   {3, 2, 6, 10}, {5, 6, 4, 12},
                                                {9, 10, 12, 8}, {3, 5, 9, 10}, {3, 5, 6, 10},
                                                {5, 9, 10, 12}, {5, 6, 10, 12}};

static void release_tree(refinement_tree *tree)
{
    key_map_release(&tree->midpoints);
    pool_release(&tree->memory);
}

#define SCOPED_TREE(name) SCOPED(release_tree) refinement_tree name = {0}

static int find_midpoint(const refinement_tree *tree, int a, int b)
{
    return tree->ends_split_edge[a] && tree->ends_split_edge[b]
               ? key_map_find(&tree->midpoints, (map_key){{LESSER(a, b), GREATER(a, b)}})
               : -1;
}

static status add_vertex(refinement_tree *tree, point at)
{
    GROW(&tree->memory, tree->vertex, tree->vertex_count);
    GROW(&tree->memory, tree->ends_split_edge, tree->vertex_count);
    tree->ends_split_edge[tree->vertex_count] = false;
    tree->vertex[tree->vertex_count++] = at;
    return OK;
}

static status split_edge(refinement_tree *tree, const tree_node *node, int edge)
{
    const int a = node->vertex[EDGE_ENDS[edge][0]], b = node->vertex[EDGE_ENDS[edge][1]];
    int middle = tree->vertex_count;
    TRY(key_map_intern(&tree->midpoints, (map_key){{LESSER(a, b), GREATER(a, b)}}, &middle));
    tree->ends_split_edge[a] = tree->ends_split_edge[b] = true;
    return middle < tree->vertex_count
               ? OK
               : add_vertex(tree,
                            point_scaled(0.5, point_step(tree->vertex[a], 1, tree->vertex[b])));
}

static simplex node_simplex(const refinement_tree *tree, const tree_node *node)
{
    simplex shape = {.dim = tree->dim};
    for (int v = 0; v <= tree->dim; v++)
        shape.corner[v] = tree->vertex[node->vertex[v]];
    return shape;
}

static tree_node reordered(const tree_node *given, int dim, const int order[4])
{
    tree_node node = *given;
    for (int v = 0; v <= dim; v++) {
        node.vertex[v] = given->vertex[order[v]];
        node.support[v] = given->support[order[v]];
        node.corner[v] = given->corner[order[v]];
    }
    return node;
}

static tree_node make_child(const refinement_tree *tree, int parent, const child_corners corners)
{
    const tree_node *from = &tree->node[parent];
    tree_node given = {.root = from->root, .parent = parent, .depth = from->depth + 1};
    for (int v = 0; v <= tree->dim; v++) {
        const int a = __builtin_ctz(corners[v]), b = 31 - __builtin_clz(corners[v]);
        given.vertex[v] =
            a == b ? from->vertex[a] : find_midpoint(tree, from->vertex[a], from->vertex[b]);
        given.support[v] = from->support[a] | from->support[b];
        given.corner[v] = corners[v];
    }
    const simplex shape = node_simplex(tree, &given);
    int order[4];
    simplex_lattice_order(&shape, order);
    return reordered(&given, tree->dim, order);
}

static status refine_red(refinement_tree *tree, int parent)
{
    if (tree->node_count > MAX_ELEMENTS)
        return FAIL(FAILED, "refinement needs more than %d macro elements", MAX_ELEMENTS);
    for (int edge = 0; edge < edge_count(tree->dim); edge++)
        TRY(split_edge(tree, &tree->node[parent], edge));
    tree->node[parent].first_child = tree->node_count;
    for (int c = 0; c < 1 << tree->dim; c++) {
        GROW(&tree->memory, tree->node, tree->node_count);
        tree->node[tree->node_count++] =
            make_child(tree, parent, tree->dim == 2 ? RED_TRIANGLES[c] : RED_TETRAHEDRA[c]);
    }
    return OK;
}

/* The mask of a leaf's edges that hold a hanging node. */
static int hanging_edges(const refinement_tree *tree, const tree_node *leaf, int middle[6])
{
    int hanging = 0;
    for (int edge = 0; edge < edge_count(tree->dim); edge++) {
        middle[edge] =
            find_midpoint(tree, leaf->vertex[EDGE_ENDS[edge][0]], leaf->vertex[EDGE_ENDS[edge][1]]);
        hanging |= (middle[edge] >= 0) << edge;
    }
    return hanging;
}

/* Whether a neighbour has split half of an edge, or the inside of a face. */
static bool hangs_twice(const refinement_tree *tree, const tree_node *leaf, const int middle[6])
{
    for (int edge = 0; edge < edge_count(tree->dim); edge++) {
        if (middle[edge] < 0)
            continue;
        for (int end = 0; end < 2; end++)
            if (find_midpoint(tree, middle[edge], leaf->vertex[EDGE_ENDS[edge][end]]) >= 0)
                return true;
        for (int other = 0; other < edge; other++)
            if (middle[other] >= 0 && find_midpoint(tree, middle[edge], middle[other]) >= 0)
                return true;
    }
    return false;
}

static int edges_within(int part)
{
    int edges = 0;
    for (int edge = 0; edge < 6; edge++)
        edges |= ((edge_part(edge) & part) == edge_part(edge)) << edge;
    return edges;
}

/* Takes a leaf one step towards a pattern that green children can close. */
static status close_leaf(refinement_tree *tree, int leaf)
{
    int middle[6];
    const int hanging = hanging_edges(tree, &tree->node[leaf], middle);
    if (!hanging)
        return OK;
    if (__builtin_popcount((unsigned)hanging) > (tree->dim == 2 ? 1 : 3) ||
        hangs_twice(tree, &tree->node[leaf], middle))
        return refine_red(tree, leaf);
    for (int v = 0; v < 4 && tree->dim == 3; v++) {
        const unsigned whole_edges = (unsigned)(edges_within(facet_part(3, v)) & ~hanging);
        if (__builtin_popcount(whole_edges) == 1) {
            TRY(split_edge(tree, &tree->node[leaf], __builtin_ctz(whole_edges)));
            return close_leaf(tree, leaf);
        }
    }
    return OK;
}

/* The rules only ever add, so the result does not depend on the order of the leaves. Sweeping to
 * and fro carries a change across the mesh in few sweeps. */
static status close_tree(refinement_tree *tree)
{
    for (int sweep = 0, before = -1; before != tree->vertex_count + tree->node_count; sweep++) {
        before = tree->vertex_count + tree->node_count;
        for (int i = 0, count = tree->node_count; i < count; i++) {
            const int node = sweep % 2 ? count - 1 - i : i;
            if (!tree->node[node].first_child)
                TRY(close_leaf(tree, node));
        }
    }
    return OK;
}

/* The node after `node` and all its descendants, in preorder; -1 at the end. */
static int skip_subtree(const refinement_tree *tree, int node)
{
    for (; tree->node[node].parent >= 0; node = tree->node[node].parent)
        if (node + 1 < tree->node[tree->node[node].parent].first_child + (1 << tree->dim))
            return node + 1;
    return node + 1 < tree->input->element_count ? node + 1 : -1;
}

static int next_in_preorder(const refinement_tree *tree, int node)
{
    return tree->node[node].first_child ? tree->node[node].first_child : skip_subtree(tree, node);
}

static status plant_roots(refinement_tree *tree, const macro_mesh *input)
{
    tree->input = input;
    tree->dim = input->dim;
    for (int v = 0; v < input->vertex_count; v++)
        TRY(add_vertex(tree, input->vertex[v]));
    for (; tree->node_count < input->element_count; tree->node_count++) {
        GROW(&tree->memory, tree->node, tree->node_count);
        tree_node *root = &tree->node[tree->node_count];
        *root = (tree_node){.support = {1, 2, 4, 8},
                            .corner = {1, 2, 4, 8},
                            .root = tree->node_count,
                            .parent = -1};
        COPY(root->vertex, input->element[tree->node_count].vertex, 4);
    }
    return OK;
}

static status grow_tree(refinement_tree *tree, const macro_mesh *input, const mesh_forest *forest)
{
    TRY(plant_roots(tree, input));
    int node = 0, read = 0;
    for (; node >= 0 && read < forest->node_count; node = next_in_preorder(tree, node))
        if (forest->is_refined[read++] && tree->node[node].depth < MAX_DEPTH)
            TRY(refine_red(tree, node));
    if (forest->node_count && (node >= 0 || read < forest->node_count))
        return FAIL(BAD_INPUT, "the refinement tree does not fit the input mesh");
    TRY(close_tree(tree));
    NEW(&tree->memory, tree->leaf, tree->node_count);
    for (node = 0; node >= 0; node = next_in_preorder(tree, node))
        if (!tree->node[node].first_child)
            tree->leaf[tree->leaf_count++] = node;
    return OK;
}

static status record_tree(const refinement_tree *tree, mesh_forest *forest)
{
    NEW(&forest->memory, forest->is_refined, tree->node_count);
    for (int node = 0; node >= 0; node = next_in_preorder(tree, node))
        forest->is_refined[forest->node_count++] = tree->node[node].first_child != 0;
    return OK;
}

/* The elements that a leaf of a closed tree stands for: itself, or 2 or 4 green children. */
static int green_children(const refinement_tree *tree, int leaf, child_corners children[4])
{
    int middle[6], count = 1;
    const int hanging = hanging_edges(tree, &tree->node[leaf], middle);
    memcpy(children[0], (child_corners){1, 2, 4, 8}, sizeof children[0]);
    for (int apex = 0; apex < 4 && tree->dim == 3; apex++) {
        if (hanging != edges_within(facet_part(3, apex)))
            continue;
        for (int c = 0; c < 4; c++) {
            for (int v = 0; v < 3; v++) {
                const int in_face = RED_TRIANGLES[c][v], below = (1 << apex) - 1;
                children[c][v] = (unsigned char)((in_face & below) | (in_face & ~below) << 1);
            }
            children[c][3] = (unsigned char)(1 << apex);
        }
        return 4;
    }
    for (int edge = 0; edge < 6 && count <= 2; edge++) {
        if (!(hanging >> edge & 1))
            continue;
        for (int c = 0; c < count; c++) {
            memcpy(children[count + c], children[c], sizeof children[c]);
            children[c][EDGE_ENDS[edge][1]] = (unsigned char)edge_part(edge);
            children[count + c][EDGE_ENDS[edge][0]] = (unsigned char)edge_part(edge);
        }
        count *= 2;
    }
    return count;
}

static int elements_of_leaf(const refinement_tree *tree, int leaf)
{
    child_corners children[4];
    return green_children(tree, leaf, children);
}

/* The tree keeps its own order, on which a stored forest depends. */
static tree_node in_solving_order(const refinement_tree *tree, tree_node node)
{
    const anisotropy *tensor =
        mesh_tensor(tree->input, tree->input->element[node.root].label[whole_part(tree->dim)]);
    const simplex plain = node_simplex(tree, &node), shape = stretched_simplex(tensor, &plain);
    int order[4];
    if (simplex_thin_order(&shape, order))
        return reordered(&node, tree->dim, order);
    if (!tensor)
        return node;
    simplex_lattice_order(&shape, order);
    return reordered(&node, tree->dim, order);
}

/* A part inherits the label of the root's part that it fills some of. */
static macro_element make_element(const refinement_tree *tree, const tree_node *node)
{
    macro_element element = {0};
    COPY(element.vertex, node->vertex, tree->dim + 1);
    for (int part = 1; part <= whole_part(tree->dim); part++) {
        int support = 0;
        for (int v = 0; v <= tree->dim; v++)
            support |= part >> v & 1 ? node->support[v] : 0;
        if (part_dim(support) == part_dim(part))
            element.label[part] = tree->input->element[node->root].label[support];
    }
    return element;
}

/* The barycentric coordinates of a node's corners in its root. They are exact. */
static void place_in_root(const refinement_tree *tree, const tree_node *node,
                          barycentric_point corner[4])
{
    barycentric_point parents[4];
    CLEAR(corner, 4);
    if (node->parent >= 0)
        place_in_root(tree, &tree->node[node->parent], parents);
    for (int v = 0; v <= tree->dim && node->parent < 0; v++)
        corner[v].at[__builtin_ctz(node->corner[v])] = 1;
    for (int v = 0; v <= tree->dim && node->parent >= 0; v++) {
        const int a = __builtin_ctz(node->corner[v]), b = 31 - __builtin_clz(node->corner[v]);
        for (int c = 0; c < 4; c++)
            corner[v].at[c] = (parents[a].at[c] + parents[b].at[c]) / 2;
    }
}

/* Moves the node's vertices by its root's bend, unless another element has, and gives it the rest
 * of that bend. A vertex of a straight root is settled from the start. */
static status inherit_bend(const refinement_tree *tree, const tree_node *node, int e, bool *settled,
                           macro_mesh *mesh)
{
    const element_map root = mesh_map(tree->input, node->root);
    barycentric_point corner[4], place[MAX_MAP_TERMS];
    point at_corner[4], bend[MAX_MAP_TERMS];
    place_in_root(tree, node, corner);
    bool is_root = true;
    for (int v = 0; v <= tree->dim; v++)
        is_root &= corner[v].at[v] == 1;
    if (is_root || !root.bend)
        return mesh_add_terms(mesh, e, root.bend);
    for (int v = 0; v <= tree->dim; v++) {
        point *vertex = &mesh->vertex[node->vertex[v]];
        at_corner[v] = map_bend(&root, corner[v].at);
        if (!settled[node->vertex[v]])
            *vertex = point_step(*vertex, 1, at_corner[v]);
        settled[node->vertex[v]] = true;
    }
    for (int n = lattice_nodes(tree->dim, mesh->order, place); n-- > 0;) {
        double in_root[4] = {0};
        point linear = {{0}};
        for (int v = 0; v <= tree->dim; v++) {
            for (int c = 0; c < 4; c++)
                in_root[c] += place[n].at[v] * corner[v].at[c];
            linear = point_step(linear, place[n].at[v], at_corner[v]);
        }
        bend[n] = point_minus(map_bend(&root, in_root), linear);
    }
    return mesh_add_bend(mesh, e, bend);
}

static status list_settled_vertices(refinement_tree *tree, bool **settled)
{
    NEW(&tree->memory, *settled, tree->vertex_count);
    for (int v = 0; v < tree->input->vertex_count; v++)
        (*settled)[v] = true;
    for (const tree_node *node = tree->node; node < tree->node + tree->node_count; node++)
        for (int v = 0; v <= tree->dim && tree->input->curve[node->root] < 0; v++)
            (*settled)[node->vertex[v]] = true;
    return OK;
}

void forest_release(mesh_forest *forest)
{
    pool_release(&forest->memory);
    *forest = (mesh_forest){0};
}

status forest_mesh(const macro_mesh *input, const mesh_forest *forest, macro_mesh *mesh)
{
    SCOPED_TREE(tree);
    TRY(grow_tree(&tree, input, forest));
    *mesh = (macro_mesh){.dim = tree.dim,
                         .vertex_count = tree.vertex_count,
                         .group_count = input->group_count,
                         .label_count = input->label_count,
                         .order = input->order,
                         .revolved = input->revolved,
                         .tensor_count = input->tensor_count};
    bool *settled = NULL;
    if (input->curved_count)
        TRY(list_settled_vertices(&tree, &settled));
    for (int l = 0; l < tree.leaf_count; l++)
        mesh->element_count += elements_of_leaf(&tree, tree.leaf[l]);
    TRY(mesh_allocate(mesh));
    COPY(mesh->vertex, tree.vertex, tree.vertex_count);
    mesh_copy_groups(input, mesh);
    for (int l = 0, e = 0; l < tree.leaf_count; l++) {
        child_corners children[4];
        const int count = green_children(&tree, tree.leaf[l], children);
        for (int c = 0; c < count; c++, e++) {
            const tree_node node =
                in_solving_order(&tree, count == 1 ? tree.node[tree.leaf[l]]
                                                   : make_child(&tree, tree.leaf[l], children[c]));
            mesh->element[e] = make_element(&tree, &node);
            if (settled)
                TRY(inherit_bend(&tree, &node, e, settled, mesh));
        }
    }
    return OK;
}

/* Refinement stops where an edge has about six digits left. */
static bool can_refine(const refinement_tree *tree, int node)
{
    const simplex shape = node_simplex(tree, &tree->node[node]);
    return tree->node[node].depth < MAX_DEPTH &&
           simplex_longest_edge(&shape) > 1e-10 * point_length(shape.corner[0]);
}

/* Goes on in the children that touch the part. */
static status refine_towards(refinement_tree *tree, int node, int part, int times)
{
    if (times <= 0 || !part || !can_refine(tree, node))
        return OK;
    if (!tree->node[node].first_child)
        TRY(refine_red(tree, node));
    for (int c = 0; c < 1 << tree->dim; c++) {
        const int child = tree->node[node].first_child + c;
        int touching = 0;
        for (int v = 0; v <= tree->dim; v++)
            touching |= !(tree->node[child].corner[v] & ~part) << v;
        TRY(refine_towards(tree, child, touching, times - 1));
    }
    return OK;
}

/* A green element's corner may be the middle of its leaf's edge. */
static status refine_repeatedly(refinement_tree *tree, int leaf, const element_focus *focus,
                                int times)
{
    const int *vertex = tree->node[leaf].vertex;
    int part = 0;
    for (int f = 0; focus && f < focus->count; f++)
        for (int a = 0; a <= tree->dim; a++)
            for (int b = 0; b <= a; b++)
                if (focus->vertex[f] ==
                    (a == b ? vertex[a] : find_midpoint(tree, vertex[a], vertex[b])))
                    part |= 1 << a | 1 << b;
    return refine_towards(tree, leaf, part ? part : whole_part(tree->dim), times);
}

static status apply_changes(refinement_tree *tree, const signed char *change,
                            const element_focus *focus)
{
    int *elements, *willing_children;
    NEW(&tree->memory, elements, tree->leaf_count);
    NEW(&tree->memory, willing_children, tree->node_count);
    for (int l = 0; l < tree->leaf_count; l++)
        elements[l] = elements_of_leaf(tree, tree->leaf[l]);
    for (int l = 0, e = 0; l < tree->leaf_count; l++) {
        const int parent = tree->node[tree->leaf[l]].parent;
        bool willing = true;
        for (const int end = e + elements[l]; e < end; e++) {
            TRY(refine_repeatedly(tree, tree->leaf[l], focus ? &focus[e] : NULL, change[e]));
            willing &= change[e] < 0;
        }
        if (willing && parent >= 0 && ++willing_children[parent] == 1 << tree->dim) {
            tree->node[parent].first_child = 0;
            tree->has_merged = true;
        }
    }
    return OK;
}

status forest_adapt(const macro_mesh *input, const mesh_forest *old, const signed char *change,
                    const element_focus *focus, mesh_forest *forest, macro_mesh *mesh)
{
    /* Growing a tree anew forgets the midpoints of merged families and of the old closure. */
    SCOPED_TREE(changed);
    SCOPED_TREE(closed);
    SCOPED(forest_release) mesh_forest open = {0};
    TRY(grow_tree(&changed, input, old));
    TRY(apply_changes(&changed, change, focus));
    if (changed.has_merged) {
        TRY(record_tree(&changed, &open));
        TRY(grow_tree(&closed, input, &open));
    } else {
        TRY(close_tree(&changed));
    }
    TRY(record_tree(changed.has_merged ? &closed : &changed, forest));
    return forest_mesh(input, forest, mesh);
}

static int count_elements(const refinement_tree *tree)
{
    int count = 0;
    for (int node = 0; node < tree->node_count; node++)
        count += tree->node[node].first_child ? 0 : elements_of_leaf(tree, node);
    return count;
}

static double growth_of(const refinement_tree *tree, const element_focus *focus,
                        const refinement_request *request)
{
    return bare_growth(tree->dim, focus ? &focus[request->element] : NULL, request->times);
}

/* Refinement only ever adds, so one tree takes the requests a few at a time. Each lot is to fill
 * half the room that is left, by what closure has added so far. */
status forest_grant(const macro_mesh *input, const mesh_forest *forest, const element_focus *focus,
                    const refinement_request *requests, int count, double most, int *granted)
{
    SCOPED_TREE(tree);
    TRY(grow_tree(&tree, input, forest));
    const int before = count_elements(&tree);
    int *leaf_of;
    NEW(&tree.memory, leaf_of, before);
    for (int l = 0, e = 0; l < tree.leaf_count; l++)
        for (int c = elements_of_leaf(&tree, tree.leaf[l]); c > 0; c--)
            leaf_of[e++] = tree.leaf[l];
    double bare = 0, closure = 2 << tree.dim, now = before;
    for (int taken = *granted = 0;
         taken < count && now < (1 - CLOSE_ENOUGH) * most + CLOSE_ENOUGH * before;
         *granted = taken) {
        const double lot = bare + (most - now) / 2 / closure;
        do {
            const int e = requests[taken].element;
            TRY(refine_repeatedly(&tree, leaf_of[e], focus ? &focus[e] : NULL,
                                  requests[taken].times));
            bare += growth_of(&tree, focus, &requests[taken++]);
        } while (taken < count && bare + growth_of(&tree, focus, &requests[taken]) <= lot);
        TRY(close_tree(&tree));
        now = count_elements(&tree);
        if (now > most)
            break;
        closure = fmax((now - before) / bare, 0.5);
    }
    return OK;
}

status forest_families(const macro_mesh *input, const mesh_forest *forest, int *family)
{
    SCOPED_TREE(tree);
    TRY(grow_tree(&tree, input, forest));
    for (int l = 0; l < tree.leaf_count; l++) {
        int parent = tree.node[tree.leaf[l]].parent;
        for (int c = 0; parent >= 0 && c < 1 << tree.dim; c++)
            if (tree.node[tree.node[parent].first_child + c].first_child)
                parent = -1;
        for (int count = elements_of_leaf(&tree, tree.leaf[l]); count > 0; count--)
            *family++ = parent;
    }
    return OK;
}
