/* The help, the manual page and the shell completion, all from the library's table of options. */
#include "command.h"

#include <string.h>

static const char PURPOSE[] =
    "adaptive multigrid for -div(kappa grad u) + c u = f on triangles and tetrahedra";
static const char EXPRESSIONS[] =
    "An EXPR has x, y, z, pi, + - * / ^, comparisons, && || !, if(c,a,b) and "
    "the functions of math.h. A GROUP is a name from --group, a Gmsh "
    "physical name or number, or a list of them such as left,right. In a case file each option is "
    "a line "
    "'key = value', without the dashes; flags override it.";
static const char STATUSES[] =
    "The exit status is 0 when done, 1 after a failure while running, 2 for bad input, 3 if the "
    "tolerance was not reached, and 75 after a signal, from which --restart resumes.";

const klmg_option *command_option(const command *chosen, int index)
{
    for (int i = 0; klmg_option_at(i); i++)
        if ((!chosen->section || strcmp(chosen->section, klmg_option_at(i)->section) == 0) &&
            index-- == 0)
            return klmg_option_at(i);
    return index == 0 ? chosen->own : NULL;
}

static bool starts_section(const command *chosen, int index)
{
    return index == 0 || strcmp(command_option(chosen, index)->section,
                                command_option(chosen, index - 1)->section) != 0;
}

static void print_wrapped(const char *text, int indent)
{
    const int width = 80 - indent;
    while (*text) {
        int length = (int)strlen(text);
        for (length = length > width ? width : length;
             length > 1 && text[length] && text[length] != ' ';)
            length--;
        printf("%*s%.*s\n", indent, "", length, text);
        text += length + (text[length] == ' ');
    }
}

void print_help(const command *chosen)
{
    if (!chosen) {
        printf("klmg: %s\n\nUsage:\n", PURPOSE);
        for (const command *each = COMMANDS; each < COMMANDS + COMMAND_COUNT; each++)
            printf("  klmg %s %s\n      %s\n", each->name, each->usage, each->summary);
        puts("  klmg COMMAND --help | --version | --manual-page | --bash-completion\n\nExample:\n"
             "  klmg solve --problem lshape --tolerance 1e-6 --output lshape.vtu\n");
        print_wrapped(STATUSES, 0);
        return;
    }
    printf("Usage: klmg %s %s\n%s\n", chosen->name, chosen->usage, chosen->summary);
    const klmg_option *option;
    for (int i = 0; (option = command_option(chosen, i)); i++) {
        if (starts_section(chosen, i))
            printf("\n%s:\n", option->section);
        printf("  --%s%s%s\n", option->name, option->value ? " " : "",
               option->value ? option->value : "");
        print_wrapped(option->help, 6);
    }
    if (!chosen->section) {
        putchar('\n');
        print_wrapped(EXPRESSIONS, 0);
    }
}

static void print_roff(const char *request, const char *text)
{
    fputs(request, stdout);
    for (; *text; text++)
        printf(*text == '-' ? "\\%c" : "%c", *text);
}

void print_manual_page(void)
{
    printf(".TH KLMG 1 \"\" \"klmg %s\"\n", klmg_version());
    print_roff(".SH NAME\nklmg \\- ", PURPOSE);
    fputs("\n.SH SYNOPSIS", stdout);
    const command *fullest = NULL;
    for (const command *each = COMMANDS; each < COMMANDS + COMMAND_COUNT; each++) {
        printf("\n.TP\n\\fBklmg %s\\fR %s\n%s", each->name, each->usage, each->summary);
        fullest = each->own && !each->section ? each : fullest;
    }
    print_roff("\n.SH OPTIONS\n", EXPRESSIONS);
    const klmg_option *option;
    for (int i = 0; fullest && (option = command_option(fullest, i)); i++) {
        if (starts_section(fullest, i))
            print_roff("\n.SS ", option->section);
        print_roff("\n.TP\n\\fB\\-\\-", option->name);
        print_roff("\\fR ", option->value ? option->value : "");
        print_roff("\n", option->help);
    }
    print_roff("\n.SH EXIT STATUS\n", STATUSES);
    puts("\n.SH SEE ALSO\nThe manual in share/doc/klmg, and \\fBklmg\\-plot \\-\\-help\\fR.");
}

/* The plain words of a form such as "a|b:N|FILE". */
static void print_choices(const char *form)
{
    for (size_t length; *form; form += length + (form[length] == '|')) {
        length = strcspn(form, "|");
        const size_t word = strcspn(form, ":|");
        if (strcspn(form, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") >= word)
            printf("%.*s ", (int)(word + (word < length)), form);
    }
}

void print_completion(void)
{
    const klmg_option *option;
    puts("_klmg() {\n    local words=\n    case $3 in");
    for (int i = 0; (option = klmg_option_at(i)); i++) {
        if (option->value && strchr(option->value, '|')) {
            printf("        --%s) words='", option->name);
            print_choices(option->value);
            puts("' ;;");
        }
    }
    puts("    esac\n    case $2/${COMP_WORDS[1]} in");
    for (const command *each = COMMANDS; each < COMMANDS + COMMAND_COUNT; each++) {
        printf("        -*/%s) words='--help", each->name);
        for (int i = 0; (option = command_option(each, i)); i++)
            printf(" --%s", option->name);
        puts("' ;;");
    }
    fputs("    esac\n    [ \"$COMP_CWORD\" = 1 ] && words='--help --version", stdout);
    for (const command *each = COMMANDS; each < COMMANDS + COMMAND_COUNT; each++)
        printf(" %s", each->name);
    puts("'\n    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$2\")\n}\ncomplete -o default "
         "-F _klmg klmg");
}
