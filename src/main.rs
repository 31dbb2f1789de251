// The trees are many small nodes, which this allocator keeps close together in a long contract.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    xpile::command_line()
}
