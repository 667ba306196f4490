#compdef v5gw
source <(v5gw completions zsh) && _v5gw "$@"
