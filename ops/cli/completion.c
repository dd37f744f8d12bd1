/*
 * Completion for bash: two tables that come from the commands' rows, and a function that reads
 * them. A command that has --list is asked for the names that it takes.
 */
#include <stdio.h>

#include "ops/cli/catalogue.h"

static const char function[] =
    "_dunlin() {\n"
    "    local typed=${COMP_WORDS[COMP_CWORD]} command='' wanted='' words='' word\n"
    "    local given=(\"${COMP_WORDS[@]:1:COMP_CWORD-1}\") operands=()\n"
    "\n"
    "    [[ $typed != = ]] || typed='' # bash splits --name=value into three words\n"
    "    for word in \"${given[*]:0:1}\" \"${given[*]:0:2}\"; do\n"
    "        [[ $word && ${_dunlin_operands[$word]+known} ]] && command=$word\n"
    "    done\n"
    "    if [[ $command ]]; then\n"
    "        read -ra operands <<<\"${_dunlin_operands[$command]}\"\n"
    "        [[ $command == *' '* ]] && given=(\"${given[@]:1}\")\n"
    "        for word in \"${given[@]:1}\"; do\n"
    "            if [[ $wanted ]]; then\n"
    "                [[ $word == = ]] || wanted=''\n"
    "            elif [[ $word != -* ]]; then\n"
    "                operands=(\"${operands[@]:1}\")\n"
    "            elif [[ \"${_dunlin_options[$command]} \" =~ \" $word=\"([^ ]+) ]]; then\n"
    "                wanted=${BASH_REMATCH[1]}\n"
    "            fi\n"
    "        done\n"
    "    fi\n"
    "\n"
    "    if [[ $wanted ]]; then\n"
    "        :\n"
    "    elif [[ $command && $typed == -* ]]; then\n"
    "        for word in ${_dunlin_options[$command]} --help; do words+=\" ${word%%=*}\"; done\n"
    "    elif ((COMP_CWORD == 1)); then\n"
    "        for word in \"${!_dunlin_operands[@]}\"; do words+=\" ${word%% *}\"; done\n"
    "        [[ $typed == -* ]] && words='--help --version'\n"
    "    else\n"
    "        wanted=${operands[0]-}\n"
    "        ((COMP_CWORD == 2)) && for word in \"${!_dunlin_operands[@]}\"; do\n"
    "            [[ $word == \"${COMP_WORDS[1]} \"* ]] && words+=\" ${word#* }\"\n"
    "        done\n"
    "    fi\n"
    "\n"
    "    if [[ $wanted == *FILE* ]]; then\n"
    "        compopt -o filenames 2>/dev/null\n"
    "        mapfile -t COMPREPLY < <(compgen -f -- \"$typed\")\n"
    "        return\n"
    "    elif [[ $wanted == '[NAME]' && \"${_dunlin_options[$command]} \" == *' --list '* ]]; "
    "then\n"
    "        words=$(\"${1/#\\~/$HOME}\" \"$command\" --list 2>/dev/null)\n"
    "    fi\n"
    "    mapfile -t COMPREPLY < <(compgen -W \"$words\" -- \"$typed\" | sort -u)\n"
    "}\n"
    "complete -F _dunlin dunlin\n";

/* As in " --json --config=FILE". */
static void print_options(const struct cli_option *option)
{
    for (; option && option->name; option++)
        printf(" --%s%s%s", option->name, option->value ? "=" : "",
               option->value ? option->value : "");
}

void catalogue_print_completion(const struct catalogue *catalogue)
{
    puts("# Completion for bash, printed by 'dunlin completion'.\n"
         "declare -gA _dunlin_operands=(");
    FOR_EACH_ENTRY (entry, catalogue)
        printf("    ['%s']='%s'\n", entry->command->name, entry->command->operands);
    puts(")\ndeclare -gA _dunlin_options=(");
    FOR_EACH_ENTRY (entry, catalogue) {
        printf("    ['%s']='", entry->command->name);
        print_options(entry->command->options);
        puts("'");
    }
    printf(")\n\n%s", function);
}
