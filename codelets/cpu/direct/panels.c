#include "codelets/cpu/direct/panels.h"

#include <math.h>

/* Operations of a task that hides StarPU's cost; and the subtrees that a worker should get. */
static const double LEAST_TASK = 5e6, SUBTREES_PER_WORKER = 8;

typedef struct {
    int width, row_count, next_sibling;
    int64_t first_row;
} supernode;

/* Lists are linked by index plus one. */
typedef struct {
    pool scratch, *memory;
    const cell_pattern *pattern;
    int *group_of, *first_cell, *next_cell, *first_child;
    uint64_t *marks; /* a bit for each unknown */
    int *found, node_count;
    supernode *node;
    int *row;
    int64_t row_count, room;
} analysis;

static status begin_analysis(analysis *own)
{
    const cell_pattern *pattern = own->pattern;
    NEW(&own->scratch, own->group_of, pattern->unknown_count);
    NEW(&own->scratch, own->found, pattern->unknown_count);
    NEW(&own->scratch, own->marks, pattern->unknown_count / 64 + 1);
    NEW(&own->scratch, own->first_cell, pattern->group_count);
    NEW(&own->scratch, own->first_child, pattern->group_count);
    NEW(&own->scratch, own->node, pattern->group_count);
    NEW(&own->scratch, own->next_cell, pattern->cell_count);
    for (int g = 0; g < pattern->group_count; g++)
        for (int u = pattern->first[g]; u < pattern->first[g + 1]; u++)
            own->group_of[u] = g;
    const int *unknown = pattern->unknown;
    for (int c = 0; c < pattern->cell_count; c++) {
        int least = pattern->unknown_count;
        for (int i = 0; i < pattern->cell_size; i++, unknown++)
            least = *unknown >= 0 && *unknown < least ? *unknown : least;
        if (least == pattern->unknown_count)
            continue;
        own->next_cell[c] = own->first_cell[own->group_of[least]];
        own->first_cell[own->group_of[least]] = c + 1;
    }
    return OK;
}

static void mark(analysis *own, const int *unknown, int count, int *greatest)
{
    for (const int *end = unknown + count; unknown < end; unknown++) {
        if (*unknown < 0)
            continue;
        own->marks[*unknown / 64] |= (uint64_t)1 << *unknown % 64;
        *greatest = GREATER(*greatest, *unknown);
    }
}

/* A group has the rows of its cells and of its children. Returns how many it has found. */
static int find_rows(analysis *own, int g)
{
    const cell_pattern *pattern = own->pattern;
    int greatest = 0, count = 0;
    for (int u = pattern->first[g]; u < pattern->first[g + 1]; u++)
        mark(own, &u, 1, &greatest);
    for (int c = own->first_cell[g]; c; c = own->next_cell[c - 1])
        mark(own, pattern->unknown + (ptrdiff_t)(c - 1) * pattern->cell_size, pattern->cell_size,
             &greatest);
    for (int s = own->first_child[g]; s; s = own->node[s - 1].next_sibling) {
        const supernode *child = &own->node[s - 1];
        mark(own, own->row + child->first_row + child->width, child->row_count - child->width,
             &greatest);
    }
    for (int word = pattern->first[g] / 64; word <= greatest / 64; word++)
        for (uint64_t *bits = &own->marks[word]; *bits; *bits &= *bits - 1)
            own->found[count++] = 64 * word + __builtin_ctzll(*bits);
    return count;
}

/* The last supernode, if it is a child of the group with the same rows, or if both together fill no
 * more than a strip; else a new one. */
static supernode *supernode_for(analysis *own, int g, int width, int rows)
{
    if (own->node_count && own->first_child[g] == own->node_count) {
        supernode *last = &own->node[own->node_count - 1];
        if (last->width + rows == last->row_count || last->width + width <= STRIP)
            return last;
    }
    own->node[own->node_count] = (supernode){.first_row = own->row_count};
    return &own->node[own->node_count++];
}

static status add_group(analysis *own, int g)
{
    const int width = own->pattern->first[g + 1] - own->pattern->first[g];
    if (width == 0)
        return OK;
    const int rows = find_rows(own, g);
    supernode *node = supernode_for(own, g, width, rows);
    own->row_count = node->first_row + node->width + rows;
    if (own->row_count > own->room) {
        int *larger = pool_resize(own->memory, own->row, 2 * own->row_count, sizeof *larger);
        if (!larger)
            return OUT_OF_MEMORY;
        own->row = larger;
        own->room = 2 * own->row_count;
    }
    COPY(own->row + node->first_row + node->width, own->found, rows);
    node->row_count = node->width + rows;
    node->width += width;
    if (rows > width) {
        int *first = &own->first_child[own->group_of[own->found[width]]];
        node->next_sibling = *first;
        *first = own->node_count;
    }
    return OK;
}

static status cut_panels(const analysis *own, factor_plan *plan)
{
    NEW(own->memory, plan->panel_of, own->pattern->unknown_count);
    NEW(own->memory, plan->panel, own->node_count + own->pattern->unknown_count / WIDEST_PANEL);
    for (const supernode *node = own->node; node < own->node + own->node_count; node++) {
        plan->most_rows = GREATER(plan->most_rows, node->row_count);
        for (int done = 0; done < node->width; done += WIDEST_PANEL) {
            factor_panel *panel = &plan->panel[plan->panel_count];
            *panel = (factor_panel){LESSER(node->width - done, WIDEST_PANEL),
                                    node->row_count - done, own->row + node->first_row + done};
            for (int c = 0; c < panel->width; c++)
                plan->panel_of[panel->row[c]] = plan->panel_count;
            plan->panel_count++;
        }
    }
    return OK;
}

/* The first round counts, and the second fills the lists from their ends. */
static status list_cells(factor_plan *plan, pool *scratch, pool *memory)
{
    const cell_pattern *pattern = &plan->pattern;
    NEW(memory, plan->first_cell, plan->panel_count + 1);
    for (int round = 0, *last_cell; round < 2; round++) {
        const int *unknown = pattern->unknown;
        NEW(scratch, last_cell, plan->panel_count);
        for (int c = 0; c < pattern->cell_count; c++) {
            for (int i = 0; i < pattern->cell_size; i++, unknown++) {
                const int p = *unknown < 0 ? -1 : plan->panel_of[*unknown];
                if (p < 0 || last_cell[p] == c + 1)
                    continue;
                last_cell[p] = c + 1;
                round ? plan->cell[--plan->first_cell[p]] = c : plan->first_cell[p]++;
            }
        }
        for (int p = 0; p < plan->panel_count && !round; p++)
            plan->first_cell[p + 1] += plan->first_cell[p];
        if (!round)
            NEW(memory, plan->cell, plan->first_cell[plan->panel_count]);
    }
    return OK;
}

static double operations_of(const factor_panel *panel)
{
    return panel->width * pow(panel->row_count - panel->width / 2.0, 2);
}

static int parent_of(const factor_plan *plan, int p)
{
    const factor_panel *panel = &plan->panel[p];
    return panel->row_count > panel->width ? plan->panel_of[panel->row[panel->width]] : -1;
}

/* Small subtrees of the elimination tree are independent, and each stays in one chunk. The panels
 * above them are shared out finely, since they wait for each other. */
static status cut_chunks(factor_plan *plan, int workers, pool *scratch, pool *memory)
{
    double *below, filled = 0;
    NEW(scratch, below, plan->panel_count);
    NEW(memory, plan->first_panel, plan->panel_count + 1);
    NEW(memory, plan->doubles, plan->panel_count);
    for (int p = 0; p < plan->panel_count; p++) {
        plan->operations += operations_of(&plan->panel[p]);
        below[p] += operations_of(&plan->panel[p]);
        if (parent_of(plan, p) >= 0)
            below[parent_of(plan, p)] += below[p];
    }
    const double small = fmax(plan->operations / (SUBTREES_PER_WORKER * workers), LEAST_TASK);
    for (int p = 0; p < plan->panel_count; p++) {
        factor_panel *panel = &plan->panel[p];
        const int parent = parent_of(plan, p);
        panel->chunk = plan->chunk_count;
        panel->offset = plan->doubles[panel->chunk];
        plan->doubles[panel->chunk] += panel_doubles(panel);
        filled += operations_of(panel);
        if (p + 1 < plan->panel_count && (below[p] > small) == (below[p + 1] > small) &&
            ((parent >= 0 && below[parent] <= small) || filled < fmax(small / 8, LEAST_TASK)))
            continue;
        plan->first_panel[++plan->chunk_count] = p + 1;
        filled = 0;
    }
    return OK;
}

static status list_updates(factor_plan *plan, pool *memory)
{
    NEW(memory, plan->updates, (int64_t)plan->chunk_count * plan->chunk_count);
    for (const factor_panel *own = plan->panel; own < plan->panel + plan->panel_count; own++)
        for (int r = own->width; r < own->row_count; r++)
            plan->updates[(int64_t)own->chunk * plan->chunk_count +
                          plan->panel[plan->panel_of[own->row[r]]].chunk] = true;
    return OK;
}

static void release_analysis(analysis *own)
{
    pool_release(&own->scratch);
}

status plan_factor(const cell_pattern *pattern, int workers, pool *memory, factor_plan *plan)
{
    SCOPED(release_analysis) analysis own = {.memory = memory, .pattern = pattern};
    *plan = (factor_plan){*pattern};
    TRY(begin_analysis(&own));
    for (int g = 0; g < pattern->group_count; g++)
        TRY(add_group(&own, g));
    TRY(cut_panels(&own, plan));
    TRY(list_cells(plan, &own.scratch, memory));
    TRY(cut_chunks(plan, workers, &own.scratch, memory));
    return list_updates(plan, memory);
}
