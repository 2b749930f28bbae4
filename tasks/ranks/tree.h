/* A tree over the ranks, in which each subtree is a run of them that starts with its root. */
#ifndef KLMG_TREE_H
#define KLMG_TREE_H

enum { MOST_CHILDREN = 6 };

typedef struct {
    int parent, end; /* -1 for rank 0; the first rank after the subtree */
    int child_count,
        child[MOST_CHILDREN + 1]; /* then `end`, so that each ends where the next starts */
    int depth;
} tree_place;

static inline tree_place place_in_tree(int rank, int ranks)
{
    tree_place place = {.parent = -1, .end = ranks};
    for (int root = 0;; place.depth++) {
        const long below = place.end - root - 1;
        place.child_count = below < MOST_CHILDREN ? (int)below : MOST_CHILDREN;
        for (int c = 0; c <= place.child_count; c++)
            place.child[c] = root + 1 + (below ? (int)(below * c / place.child_count) : 0);
        if (root == rank)
            return place;
        int c = 0;
        while (place.child[c + 1] <= rank)
            c++;
        place.parent = root;
        root = place.child[c];
        place.end = place.child[c + 1];
    }
}

#endif
