/* Hashes of what the set-up takes from a problem. If one is unchanged after new options, so is what
 * was built from it. */
#include "codelets/lookup.h"
#include "src/problem/problem.h"

typedef struct {
    uint64_t hash;
    bool has_callback;
} problem_key;

static void add_word(problem_key *key, uint64_t word)
{
    key->hash = hash_word(key->hash, word);
}

static void add_number(problem_key *key, double number)
{
    key->hash = hash_bytes(key->hash, &number, sizeof number);
}

static void add_field(problem_key *key, const scalar_field *field)
{
    add_word(key, field ? 1 + (uint64_t)field->code.length : 0);
    if (!field)
        return;
    key->has_callback |= field->callback != NULL;
    add_number(key, field->constant);
    for (int i = 0; i < field->code.length; i++) {
        const instruction *own = &field->code.code[i];
        add_word(key, (uint64_t)own->op << 32 | (uint64_t)own->target);
        key->hash = hash_bytes(key->hash, own->operand, sizeof own->operand);
        add_number(key, own->constant);
        add_word(key, own->table ? own->table->hash : 0);
    }
}

static void add_condition(problem_key *key, const condition *given)
{
    add_word(key, !given ? 0 : given->kind == OPTION_DIRICHLET ? 1 : 2);
    add_field(key, given ? given->alpha : NULL);
}

uint64_t operator_key(const elliptic_problem *problem)
{
    problem_key key = {HASH_START};
    add_condition(&key, problem->elsewhere);
    for (int l = 0; l < problem->mesh.label_count; l++) {
        add_field(&key, problem->material[l].kappa);
        add_field(&key, problem->material[l].reaction);
        add_field(&key, problem->layer[l].contact);
        add_field(&key, problem->layer[l].sheet);
        add_condition(&key, problem->condition[l]);
        add_word(&key, (uint64_t)problem->floats_in[l]);
    }
    return key.has_callback ? 0 : key.hash | 1;
}

uint64_t domain_key(const elliptic_problem *problem)
{
    const macro_mesh *mesh = &problem->mesh;
    problem_key key = {
        hash_bytes(HASH_START, mesh->tensor, (size_t)mesh->tensor_count * sizeof *mesh->tensor)};
    for (int l = 0; l < mesh->label_count; l++)
        add_word(&key, problem->layer[l].contact != NULL);
    return key.hash;
}
