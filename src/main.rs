fn main() -> std::process::ExitCode {
    xpile::command_line()
}
