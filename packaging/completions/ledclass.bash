# bash completion for ledclass, which works out the candidates itself.

_ledclass() {
    local line=${COMP_LINE:0:COMP_POINT} words index word
    # COMP_WORDS is split at the colons in LED names and addresses, so the line is read again.
    # The x keeps an empty last word.
    # shellcheck disable=SC2162
    read -a words <<<"${line}x"
    words[-1]=${words[-1]%x}
    for index in "${!words[@]}"; do
        word=${words[index]//[\"\']/}
        if [[ $word =~ ^(--bus=)?\$\{?([A-Za-z_][A-Za-z_0-9]*)\}?$ ]]; then
            local variable=${BASH_REMATCH[2]}
            word=${BASH_REMATCH[1]}${!variable-}
        fi
        words[index]=$word
    done

    local current=${words[-1]}
    COMPREPLY=()
    for ((index = 1; index < ${#words[@]} - 1; index++)); do
        [[ ${words[index]} == -- ]] || continue
        if ((index == ${#words[@]} - 2)); then
            mapfile -t COMPREPLY < <(compgen -c -- "$current")
        fi
        compopt -o default
        return
    done

    local answer
    mapfile -t answer < <("${1/#\~\//$HOME/}" _complete "${words[@]:1}" 2>/dev/null)
    if [[ ${answer[0]-} == folders ]]; then
        compopt -o dirnames
        return
    fi
    # Readline replaces only $2, the part after the last colon or equals sign.
    local rest
    for word in "${answer[@]:1}"; do
        rest=${word:${#current}}
        [[ -z $rest || $line == *[\"\']"$2" ]] || printf -v rest %q "$rest"
        COMPREPLY+=("$2$rest")
    done
    if [[ ${#COMPREPLY[@]} == 1 && ${COMPREPLY[0]} == *= ]]; then
        compopt -o nospace
    fi
}

complete -F _ledclass ledclass
