//! The `opsem` command.

/// The rule engine makes and drops small nodes at every step.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    opsem::run_command_line(std::env::args_os())
}
