//! The `abalab` command.

fn main() {}
