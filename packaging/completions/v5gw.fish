v5gw completions fish | source
