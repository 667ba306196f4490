//! H.248.1, versions 1 to 3.
