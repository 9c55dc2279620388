//! The `mas_gp` program.

fn main() -> std::process::ExitCode {
    mas_gp::main()
}
