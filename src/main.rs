fn main() -> std::process::ExitCode {
    slotlab::main()
}
