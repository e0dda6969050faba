//! The `abalab` command.

fn main() -> std::process::ExitCode {
    abalab::cli::main()
}
