//! Rewrites Michelson into smaller Michelson.
